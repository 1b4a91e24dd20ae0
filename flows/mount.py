"""`python flows/mount.py`, and an entry point for deployments. The flow itself is `glare.flows.advice`."""

from glare import tasks
from glare.flows.advice import mount

if __name__ == "__main__":
    tasks.run_from_command_line(mount)
