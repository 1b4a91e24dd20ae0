"""`python flows/calibrate.py`, and an entry point for deployments. The flow itself is `glare.flows.uses.calibrate`."""

from glare import tasks
from glare.flows.uses import FLOWS

calibrate = FLOWS["calibrate"]

if __name__ == "__main__":
    tasks.run_from_command_line(calibrate)
