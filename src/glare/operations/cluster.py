"""Connects to a Dask cluster and collects its results. A wait for workers is logged, and has a time limit."""

import logging
import signal
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from importlib.util import find_spec
from multiprocessing import resource_tracker
from typing import Any

from glare.errors import InputError, PassingFault

NO_WORKER_S = 120.0  # time for a batch system or a nanny to start another
WORKER_BYTES = 800_000_000  # with its JVM
_TIMEOUT_S = 15
_POLL_S = 0.05
_COUNT_S = 2  # between counts of the workers
_QUEUED_PER_THREAD = 3  # items submitted for each worker thread, so that none is idle while the client publishes
_LOCAL_SETTINGS = {
    # Dask's default, which a user's settings may have changed: a JVM does not survive `fork`.
    "distributed.worker.multiprocessing-method": "spawn",
    # Dask would set this so low that the memory of each temporary array is returned to the system and then requested
    # again. None leaves the allocator as it is in any other process.
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": None,
    # These feed the dashboard, and there is none.
    "distributed.worker.profile.enabled": False,
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.admin.system-monitor.interval": "5s",
    "distributed.admin.tick.interval": "500ms",
}
_log = logging.getLogger(__name__)


def check_request(workers: int | None) -> None:
    if not (find_spec("distributed") and find_spec("prefect_dask")):
        raise InputError('Ensembles and fleets run on Dask, which is not installed. Install glare\'s "dask" extra.')
    if workers is not None and workers < 1:
        raise InputError(f"--workers {workers} is out of range. Give 1 or more.")


def local_options(workers: int | None, items: int) -> dict[str, Any]:
    """By default, one process for each core that this one may use, and no more than its memory limit holds."""
    from dask.system import CPU_COUNT  # unlike os.cpu_count, it heeds the affinity and a container's quota
    from distributed.system import MEMORY_LIMIT  # likewise

    fitting = max((MEMORY_LIMIT - WORKER_BYTES) // WORKER_BYTES, 1)  # this process needs as much as a worker
    return {
        "n_workers": min(workers or min(CPU_COUNT, fitting), items),
        "threads_per_worker": 1,
        "processes": True,
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "scheduler_kwargs": {"dashboard": False},
        "memory_limit": 0,
        # A worker logs an error if its heartbeat meets a scheduler that is closing. glare reports real failures itself.
        "silence_logs": logging.CRITICAL,
    }


@contextmanager
def connected(scheduler: str | None, workers: int | None, items: int) -> Iterator[Any]:
    """A client of the cluster at a scheduler's address, or else of local processes that end with the block."""
    import distributed
    from dask import config

    dask: Any = distributed
    with ExitStack() as stack:
        # Dask's log records would reach whatever handler a notebook or Prefect has put on the root logger.
        log = logging.getLogger("distributed")
        stack.callback(log.setLevel, log.level)
        log.setLevel(logging.CRITICAL)
        stack.enter_context(warnings.catch_warnings())
        warnings.filterwarnings("ignore", "Sending large graph")  # a cached ephemeris, which is sent once
        if not scheduler:
            stack.enter_context(config.set(_LOCAL_SETTINGS))
            with _sigint_blocked():
                client = stack.enter_context(dask.Client(set_as_default=False, **local_options(workers, items)))
            yield client
            return
        try:
            client = dask.Client(scheduler, timeout=_TIMEOUT_S, set_as_default=False)
        except ValueError as error:
            raise InputError(
                f"--scheduler {scheduler} is not an address ({error}). Write it as tcp://host:8786."
            ) from None
        except OSError:
            raise PassingFault(f"No Dask scheduler answers at {scheduler}. Check the address, or start it.") from None
        yield stack.enter_context(client)


@contextmanager
def _sigint_blocked() -> Iterator[None]:
    """Threads and processes that start inside this block never receive Ctrl-C.

    A terminal sends it to every process, and each worker would print a traceback. The client stops them instead.
    """
    resource_tracker.ensure_running()  # first, because starting it unblocks the signal
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def outcomes(client: Any, submit: Callable[[int], Any], count: int) -> Iterator[tuple[int, Any]]:
    """Yields each item's index with its result or its exception. If the cluster is lost, the remaining items fail.

    `submit` returns the future for an index. Only a few futures for each worker exist at a time, and each is released
    when it has ended. So neither this process nor the cluster ever holds all the items or all the results.
    """
    import distributed

    dask: Any = distributed
    waiting: dict[Any, int] = {}
    unsent, ended, monitor = deque(range(count)), dask.as_completed([], loop=client.loop), _WorkerMonitor(client)
    while waiting or unsent:
        if fault := monitor.fault():
            yield from ((index, fault) for index in (*waiting.values(), *unsent))
            return
        if unsent and len(waiting) < _QUEUED_PER_THREAD * max(monitor.threads, 1):
            index = unsent.popleft()
            waiting[future := submit(index)] = index
            ended.add(future)
        elif not ended.has_ready():
            time.sleep(_POLL_S)
        elif (future := next(ended)).cancelled():
            yield from ((index, monitor.scheduler_lost()) for index in (*waiting.values(), *unsent))
            return
        else:
            try:
                outcome = future.result(timeout=_TIMEOUT_S)
            except Exception as error:  # such as a worker that died again and again; the other items go on
                if future.status != "error":  # the result went with its worker, and is to be computed again
                    ended.add(future)
                    continue
                outcome = error
            yield waiting.pop(future), outcome


class _WorkerMonitor:
    """Counts a cluster's workers periodically, to notice that it has none or that its scheduler is lost."""

    def __init__(self, client: Any) -> None:
        self.client, self.address = client, client.scheduler.address
        self.threads = sum((self._threads_by_worker() or {}).values())
        self.counted = time.monotonic()
        self.empty_since: float | None = None

    def scheduler_lost(self) -> PassingFault:
        return PassingFault(f"The Dask scheduler at {self.address} was lost or restarted. Check it, and run it again.")

    def fault(self) -> PassingFault | None:
        if time.monotonic() - self.counted < _COUNT_S:
            return None
        workers = self._threads_by_worker()
        self.counted = time.monotonic()
        if workers is None:
            return self.scheduler_lost()
        self.threads = sum(workers.values())
        if workers:
            self.empty_since = None
        elif self.empty_since is None:
            self.empty_since = self.counted
            _log.warning("The Dask scheduler at %s has no worker. Waiting %g s for one.", self.address, NO_WORKER_S)
        elif self.counted - self.empty_since > NO_WORKER_S:
            return PassingFault(
                f"The Dask scheduler at {self.address} has had no worker for {NO_WORKER_S:g} s. Start one, and run it "
                "again."
            )
        return None

    def _threads_by_worker(self) -> dict[str, int] | None:
        """None if the scheduler is lost."""
        if not self.client.scheduler:
            return None
        try:
            return dict(self.client.sync(self.client.scheduler.ncores, callback_timeout=max(NO_WORKER_S, _TIMEOUT_S)))
        except (OSError, RuntimeError):
            return None
