"""A Prefect server on this machine, the deployments of a folder's `prefect.yaml`, and a worker, until Ctrl-C.

The server and the worker do not receive the terminal's Ctrl-C. This process stops the worker first, so that the server
learns which flows were cut short. Neither outlives this process.
"""

import os
import shlex
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import httpx
from filelock import FileLock, Timeout

from glare.errors import InputError, PassingFault
from glare.operations.scaffold import DEPLOYMENTS, write_deployments
from glare.operations.serving.api import Login, api_client
from glare.operations.serving.backlog import cancel_superseded
from glare.operations.serving.children import HOST, Site
from glare.operations.serving.watch import InboxWatcher, watchers

POOL = "glare"
_START_S = 300
_POLL_S = 0.5


def serve(folder: Path, port: int, say: Callable[[str], None]) -> None:
    """Returns once it has been asked to stop."""
    _check_port(port)
    site = _prepared(folder, port, say)
    with suppress(KeyboardInterrupt), ExitStack() as stack:
        stack.enter_context(_stopped_by_signals())
        stack.enter_context(_only_server_in(site.home))
        api = stack.enter_context(api_client(site.api_url))
        say(f"Starting a Prefect server, with its state and its log in {site.home}.")
        log = stack.enter_context(site.log.open("w"))
        server = stack.enter_context(site.running("server", "start", "--host", HOST, "--port", str(port), output=log))
        try:
            _wait_until_healthy(server, api, site)
            site = _logged_in(site, api)
            deployments = _deploy(site, api)
            _mark_unfinished_as_crashed(api, say)
            watching = watchers(deployments, folder)
            _catch_up(api, watching, say)
        except httpx.HTTPError as error:
            raise site.failure(f"The Prefect server does not answer as it should ({error!r})") from None
        for line in (
            *map(_described, deployments),
            *(f"An orbit dropped in {watch.inbox} starts {watch.deployment['name']}." for watch in watching),
            f"For the `prefect` command: export PREFECT_API_URL={site.api_url}",
            f"The dashboard is at http://{HOST}:{port}. Press Ctrl-C to stop.",
        ):
            say(line)
        stack.callback(
            _mark_unfinished_as_crashed, api, say
        )  # a worker that stops kills its flows, and leaves them "Running"
        worker = stack.enter_context(site.running("worker", "start", "--pool", POOL))
        while server.poll() is None and worker.poll() is None:
            for watch in watching:
                if arrived := watch.poll(api):
                    more = f" and {len(arrived) - 1} more" if arrived[1:] else ""
                    say(f"Starting {watch.deployment['name']} for {watch.inbox / arrived[0]}{more}.")
            time.sleep(_POLL_S)
        if server.poll() is None:
            raise PassingFault(
                "The Prefect worker has stopped. Correct the error that it printed above, and serve again."
            )
        raise site.failure("The Prefect server has stopped")
    say("Stopped.")


def _prepared(folder: Path, port: int, say: Callable[[str], None]) -> Site:
    """Creates whatever the folder lacks: its deployments, its inbox and the server's home."""
    if not (folder / DEPLOYMENTS).is_file():
        if not (folder / "mission.toml").is_file():
            raise InputError(
                f"{folder.absolute()}: there is no {DEPLOYMENTS} here, and no mission.toml. Name a mission's folder, "
                "or make one with `glare init`."
            )
        say(f"Wrote {write_deployments(folder)}.")
    site = Site(folder, port, Path(os.environ.get("PREFECT_HOME") or folder / ".prefect").expanduser().absolute())
    for needed in (folder / "inbox", site.home):
        needed.mkdir(parents=True, exist_ok=True)
    return site


def _check_port(port: int) -> None:
    if not 0 < port < 2**16:
        raise InputError(f"--port {port} is out of range. Give 1 to 65535.")
    try:
        socket.create_server((HOST, port)).close()
    except OSError as error:
        other = 4300 if port != 4300 else 4400
        raise InputError(
            f"Port {port} cannot be used ({os.strerror(error.errno or 0)}). If a Prefect server already runs on it, "
            f"stop that, or choose another: glare serve --port {other}, or make serve PORT={other}."
        ) from None


@contextmanager
def _stopped_by_signals() -> Iterator[None]:
    hang_up = [] if signal.getsignal(signal.SIGHUP) == signal.SIG_IGN else [signal.SIGHUP]  # nohup ignores it
    before = {
        each: signal.signal(each, signal.default_int_handler) for each in (signal.SIGINT, signal.SIGTERM, *hang_up)
    }
    try:
        yield
    finally:
        for each, handler in before.items():
            signal.signal(each, handler)


@contextmanager
def _only_server_in(home: Path) -> Iterator[None]:
    """Two servers on one database would both run each schedule."""
    lock = FileLock(home / "glare-serve.lock")
    try:
        lock.acquire(blocking=False)
    except Timeout:
        raise InputError(f"{home} is in use by another `glare serve`. Use that one, or stop it.") from None
    try:
        yield
    finally:
        lock.release()


def _wait_until_healthy(server: "subprocess.Popen[bytes]", api: httpx.Client, site: Site) -> None:
    deadline = time.monotonic() + _START_S
    while server.poll() is None and time.monotonic() < deadline:
        with suppress(httpx.TransportError):
            if api.get("/health").is_success:
                return
        time.sleep(_POLL_S)
    raise site.failure("The Prefect server did not start")


def _logged_in(site: Site, api: httpx.Client) -> Site:
    """Gives the client, and the commands that follow, the login that the server asks for, if it asks for one."""

    def is_let_in() -> bool:
        return api.get("/admin/version").status_code != httpx.codes.UNAUTHORIZED

    if is_let_in():
        return site
    site = replace(site, login=site.configured_login())
    api.auth = Login(site.api_url, site.login)
    if not is_let_in():
        raise InputError(
            "The Prefect server refuses the login (401). Give PREFECT_API_AUTH_STRING the same user:password as "
            f"PREFECT_SERVER_API_AUTH_STRING, in the environment or in {site.folder / '.env'}."
        )
    return site


def _catch_up(api: httpx.Client, watching: list[InboxWatcher], say: Callable[[str], None]) -> None:
    """Before the worker starts: leaves one run of each backlog, and has a mission with sources fetch at once."""
    cancelled, due = cancel_superseded(lambda path, body: api.post(path, json=body).raise_for_status().json(), POOL)
    if cancelled:
        say(f"Cancelled {len(cancelled)} overdue flow run(s). The newest of each deployment runs in their place.")
    for watch in watching:
        if any(run["deployment_id"] == watch.deployment["id"] for run in due):
            watch.take_as_started()
        elif watch.has_sources and watch.start(api):
            watch.take_as_started()
            say(f"Starting {watch.deployment['name']}, to fetch from the mission's sources.")


def _deploy(site: Site, api: httpx.Client) -> list[dict[str, Any]]:
    """Returns the pool's deployments."""
    made, printed = site.complete("work-pool", "create", POOL, "--type", "process", "--overwrite")
    if not made:
        raise PassingFault(f"The work pool {POOL} cannot be made. Mend the cause, and serve again.\n{printed}")
    _run_flows_directly(api)
    deployed, printed = site.complete("deploy", "--all")
    found = _in_pool(api, "deployments", sort="NAME_ASC")
    if not (deployed and found):
        raise InputError(
            f"{site.folder / DEPLOYMENTS} cannot be deployed on the work pool {POOL}. Mend it, or move it away to have "
            f"a new one written. Prefect says:\n" + "\n".join(printed.splitlines()[-12:])
        )
    return found


def _run_flows_directly(api: httpx.Client) -> None:
    """Gives the pool a default command.

    Without one, each flow run first starts another process, which imports all of Prefect to choose an environment.
    """
    template = api.get(f"/work_pools/{POOL}").raise_for_status().json()["base_job_template"]
    template["variables"]["properties"]["command"]["default"] = shlex.join([sys.executable, "-m", "prefect.engine"])
    api.patch(f"/work_pools/{POOL}", json={"base_job_template": template}).raise_for_status()


def _mark_unfinished_as_crashed(api: httpx.Client, say: Callable[[str], None]) -> None:
    """Call it only while there is no worker, when no flow run can really be under way."""
    under_way = {"state": {"type": {"any_": ["PENDING", "RUNNING", "CANCELLING"]}}}
    crashed = {"type": "CRASHED", "message": "Its worker was stopped while it was under way."}
    with suppress(httpx.HTTPError):  # the server has gone too, and this is done at its next start
        for run in _in_pool(api, "flow_runs", flow_runs=under_way):
            api.post(f"/flow_runs/{run['id']}/set_state", json={"state": crashed, "force": True}).raise_for_status()
            say(f'The flow run "{run["name"]}" was cut short, and is marked as crashed. Published runs are intact.')


def _in_pool(api: httpx.Client, what: str, **query: object) -> list[dict[str, Any]]:
    answer = api.post(f"/{what}/filter", json={"work_pools": {"name": {"any_": [POOL]}}, **query})
    return list(answer.raise_for_status().json())


def _described(deployment: dict[str, Any]) -> str:
    active = (entry["schedule"] for entry in deployment["schedules"] if entry["active"] and not deployment["paused"])
    when = [f"at cron {shlex.quote(each['cron'])}" if "cron" in each else "on a schedule" for each in active]
    return f"Deployed {deployment['name']}, to run {' and '.join(when) or 'on demand'}."
