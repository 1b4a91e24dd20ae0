"""`python flows/targets.py`, and an entry point for deployments. The flow itself is `glare.flows.uses.targets`."""

from glare import tasks
from glare.flows.uses import FLOWS

targets = FLOWS["targets"]

if __name__ == "__main__":
    tasks.run_from_command_line(targets)
