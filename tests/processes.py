"""Servers that a test starts on loopback, and stops."""

import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

ENVIRONMENT = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextmanager
def background(arguments, log, **options):
    with log.open("w") as output:
        process = subprocess.Popen(
            arguments, stdout=output, stderr=output, start_new_session=True, **{"env": ENVIRONMENT} | options
        )
    try:
        yield process
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


def eventually(probe, what, patience_s=300):
    """The first true result of `probe`. The patience only keeps a broken test from hanging."""
    deadline = time.monotonic() + patience_s
    while not (result := probe()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.2)
    return result
