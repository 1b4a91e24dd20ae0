"""A client of Prefect's REST API that does not import Prefect, which is slow to load."""

import os
import time
import uuid
from base64 import b64encode
from collections.abc import Generator

import httpx

_BUSY_WAITS_S = (0.2, 0.5, 1, 2, 5, 10)


class _RetryingTransport(httpx.HTTPTransport):
    """A server whose SQLite file is busy answers 503, having done nothing. Prefect's own client tries again too."""

    def handle_request(self, request: httpx.Request) -> httpx.Response:
        for wait_s in _BUSY_WAITS_S:
            response = super().handle_request(request)
            if response.status_code != httpx.codes.SERVICE_UNAVAILABLE:
                return response
            response.close()
            time.sleep(wait_s)
        return super().handle_request(request)


class Login(httpx.Auth):
    """Prefect's basic login, if there is one, and a token for each request that its CSRF protection refuses without."""

    requires_response_body = True

    def __init__(self, url: str, auth_string: str | None) -> None:
        self.url, self.client, self.csrf = url, str(uuid.uuid4()), dict[str, str]()
        self.basic = {"Authorization": f"Basic {b64encode(auth_string.encode()).decode()}"} if auth_string else {}

    def auth_flow(self, request: httpx.Request) -> Generator[httpx.Request, httpx.Response, None]:
        request.headers.update(self.basic | self.csrf)
        response = yield request
        if response.status_code == httpx.codes.FORBIDDEN and "CSRF" in response.text:  # none yet, or it has expired
            asked = {"params": {"client": self.client}, "headers": self.basic, "extensions": request.extensions}
            issued = yield httpx.Request("GET", f"{self.url}/csrf-token", **asked)  # type: ignore[arg-type]
            if issued.is_success:
                self.csrf = {"Prefect-Csrf-Token": issued.json()["token"], "Prefect-Csrf-Client": self.client}
                request.headers.update(self.csrf)
                yield request


def api_client(url: str) -> httpx.Client:
    """The server is on this machine, so proxy settings are ignored."""
    login = Login(url, os.environ.get("PREFECT_API_AUTH_STRING"))
    # The server closes an idle connection after 5 s, which could be just as it is used again.
    transport = _RetryingTransport(limits=httpx.Limits(max_keepalive_connections=0))
    return httpx.Client(base_url=url, timeout=60, trust_env=False, auth=login, transport=transport)
