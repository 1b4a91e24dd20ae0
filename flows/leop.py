"""`python flows/leop.py`, and an entry point for deployments. The flow itself is `glare.flows.leop`."""

from glare import tasks
from glare.flows.leop import leop

if __name__ == "__main__":
    tasks.run_from_command_line(leop)
