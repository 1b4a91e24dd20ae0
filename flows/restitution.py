"""`python flows/restitution.py`, and an entry point for deployments. The flow itself is `glare.flows.restitution`."""

from glare import tasks
from glare.flows.restitution import restitution

if __name__ == "__main__":
    tasks.run_from_command_line(restitution)
