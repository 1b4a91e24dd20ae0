"""A client of Prefect's REST API that does not import Prefect, which is slow to load."""

import os
import time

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


def api_client(url: str) -> httpx.Client:
    """The server is on this machine, so proxy settings are ignored."""
    user, _, password = os.environ.get("PREFECT_API_AUTH_STRING", "").partition(":")
    login = httpx.BasicAuth(user, password) if user else None
    # The server closes an idle connection after 5 s, which could be just as it is used again.
    transport = _RetryingTransport(limits=httpx.Limits(max_keepalive_connections=0))
    return httpx.Client(base_url=url, timeout=60, trust_env=False, auth=login, transport=transport)
