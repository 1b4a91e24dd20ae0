"""`python flows/tcg_import.py`, and an entry point for deployments. The flow itself is `glare.flows.tcg_import`."""

from glare import tasks
from glare.flows.tcg_import import tcg_import

if __name__ == "__main__":
    tasks.run_from_command_line(tcg_import)
