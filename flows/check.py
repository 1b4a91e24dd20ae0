"""`python flows/check.py`, and an entry point for deployments. The flow itself is `glare.flows.uses.check`."""

from glare import tasks
from glare.flows.uses import FLOWS

check = FLOWS["check"]

if __name__ == "__main__":
    tasks.run_from_command_line(check)
