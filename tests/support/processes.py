"""Servers that a test starts on loopback, and stops."""

import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import psutil

BRIEF_JVM = {"GLARE_JVM_OPTIONS": "-XX:TieredStopAtLevel=1"}  # a test's short arcs never repay the optimising compiler
NO_CELESTRAK = {"GLARE_CELESTRAK_URL": "none"}  # no address, so a fetch that has no stand-in makes no request
ENVIRONMENT = (
    os.environ | BRIEF_JVM | NO_CELESTRAK | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
)

# A test waits for each flow run, log line and event, so Prefect hands them on at once. The services that no test here
# relies on would only poll the database.
_IDLE_SERVICES = ("CANCELLATION_CLEANUP", "CLEANUP_RECONCILER", "LATE_RUNS", "PAUSE_EXPIRATIONS", "REPOSSESSOR")
PROMPT_PREFECT = {
    "PREFECT_WORKER_QUERY_SECONDS": "1",
    "PREFECT_LOGGING_TO_API_BATCH_INTERVAL": "0.5",
    "PREFECT_SERVER_SERVICES_EVENT_PERSISTER_FLUSH_INTERVAL": "1",
    "PREFECT_SERVER_UI_ENABLED": "false",
    "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",
} | {f"PREFECT_SERVER_SERVICES_{name}_ENABLED": "false" for name in _IDLE_SERVICES}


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


def is_alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


class Cluster:
    """A Dask scheduler, and the workers that a test starts for it."""

    def __init__(self, folder, stack, environment):
        self.folder, self.stack, self.environment = folder, stack, environment
        self.address = f"tcp://127.0.0.1:{free_port()}"
        self.scheduler = self._start("scheduler", "scheduler", "--host", self.address)

    def worker(self, name):
        options = "--name", name, "--host", "127.0.0.1", "--nthreads", "1", "--no-nanny"
        return self._start(name, "worker", self.address, *options)

    def _start(self, name, *arguments):
        (self.folder / name).mkdir()
        command = ["dask", *arguments, "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        log = self.folder / f"{name}.log"
        return self.stack.enter_context(background(command, log, cwd=self.folder / name, env=self.environment))


@contextmanager
def dask_cluster(folder, environment=ENVIRONMENT):
    from distributed import Client

    with ExitStack() as stack:
        cluster = Cluster(folder, stack, environment)
        Client(cluster.address, timeout=120, set_as_default=False).close()  # once it answers
        yield cluster


def eventually(probe, what, patience_s=300):
    """The first true result of `probe`. The patience only keeps a broken test from hanging."""
    deadline = time.monotonic() + patience_s
    while not (result := probe()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.5)
    return result
