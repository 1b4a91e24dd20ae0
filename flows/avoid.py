"""`python flows/avoid.py`, and an entry point for deployments. The flow itself is `glare.flows.advice`."""

from glare import tasks
from glare.flows.advice import avoid

if __name__ == "__main__":
    tasks.run_from_command_line(avoid)
