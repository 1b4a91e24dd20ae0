"""Runs a `prefect` command, and stops it when its standard input closes.

The operating system closes that pipe when the parent process ends, even by a kill. So the command never outlives it.
"""

import os
import runpy
import signal
import sys
import threading
import time

GRACE_S = 30  # for the command to end by itself, once it is asked to


def _stop_with_parent() -> None:
    while os.read(0, 1):
        pass
    os.kill(os.getpid(), signal.SIGTERM)
    time.sleep(GRACE_S)
    os.killpg(os.getpid(), signal.SIGKILL)


if __name__ == "__main__":
    # A worker stops itself with SIGINT, which a shell makes background jobs ignore.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Thread(target=_stop_with_parent, daemon=True).start()
    sys.argv[0] = "prefect"
    runpy.run_module("prefect", run_name="__main__")
