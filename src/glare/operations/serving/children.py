"""Prefect's commands, as child processes that work in a mission's folder and never outlive this one."""

import os
import signal
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO

from glare.errors import PassingFault
from glare.operations.serving.prefect_command import GRACE_S

HOST = "127.0.0.1"
_PRINT_LOGIN = """
from prefect.settings import get_current_settings
settings = get_current_settings()
login = settings.api.auth_string or settings.server.api.auth_string
print(login.get_secret_value() if login else "")
"""


@dataclass(frozen=True)
class Site:
    folder: Path
    port: int
    home: Path
    login: str | None = field(default=None, repr=False)

    @property
    def api_url(self) -> str:
        return f"http://{HOST}:{self.port}/api"

    @property
    def log(self) -> Path:
        return self.home / "server.log"

    @property
    def environment(self) -> dict[str, str]:
        direct = ",".join(filter(None, (os.environ.get("no_proxy") or os.environ.get("NO_PROXY"), HOST)))
        defaults = {"PREFECT_SERVER_ANALYTICS_ENABLED": "false", "DO_NOT_TRACK": "1", "PYTHONUNBUFFERED": "1"}
        ours = {"PREFECT_HOME": str(self.home), "PREFECT_API_URL": self.api_url, "no_proxy": direct, "NO_PROXY": direct}
        return defaults | dict(os.environ) | ours | ({"PREFECT_API_AUTH_STRING": self.login} if self.login else {})

    def configured_login(self) -> str:
        """Prefect is asked, as it takes settings from `.env`, `prefect.toml`, `pyproject.toml` and its profiles too."""
        asked = [sys.executable, "-P", "-c", _PRINT_LOGIN]
        done = subprocess.run(asked, cwd=self.folder, env=self.environment, capture_output=True, text=True, check=False)
        return "".join(done.stdout.splitlines()[-1:])

    @contextmanager
    def running(self, *arguments: str, output: IO[str] | int | None = None) -> Iterator["subprocess.Popen[bytes]"]:
        """A `prefect` command. On the way out it is asked to stop; a second Ctrl-C does not wait for that."""
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", "glare.operations.serving.prefect_command", *arguments],
            cwd=self.folder,
            env=self.environment,
            stdin=subprocess.PIPE,
            stdout=output,
            stderr=None if output is None else subprocess.STDOUT,
            start_new_session=True,
        )
        try:
            yield process
        finally:
            assert process.stdin is not None
            process.stdin.close()
            with suppress(subprocess.TimeoutExpired, KeyboardInterrupt):
                process.wait(GRACE_S + 5)
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()

    def complete(self, *arguments: str) -> tuple[bool, str]:
        """Whether a `prefect` command succeeded, and what it printed."""
        with self.running("--no-prompt", *arguments, output=subprocess.PIPE) as process:
            assert process.stdout is not None
            with process.stdout:
                printed = process.stdout.read().decode(errors="replace")
            return process.wait() == 0, printed.strip()

    def failure(self, what: str) -> PassingFault:
        last = self.log.read_text(errors="replace").strip().splitlines()[-8:]
        return PassingFault("\n".join([f"{what}. Mend the cause, and serve again. The end of {self.log} is:", *last]))
