"""`python flows/check.py`, and an entry point for deployments. The flow itself is `glare.flows.check`."""

from glare import tasks
from glare.flows.check import check

if __name__ == "__main__":
    tasks.run_from_command_line(check)
