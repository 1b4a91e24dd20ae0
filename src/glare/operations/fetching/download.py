"""One HTTP request, within limits of time and size. It is never repeated, and no redirect is followed."""

import logging
import re
import threading
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from importlib.metadata import version

import httpx

from glare.errors import NeedsAttention, PassingFault
from glare.mission.feeds import shown_url

SILENCE_S = 20.0  # for the connection, and between two parts of the answer
WHOLE_S = 120.0
MOST_BYTES = 64_000_000  # once decompressed; CelesTrak's largest group of satellites is about a tenth of this
_QUOTED_BYTES = 300


class Refused(NeedsAttention):
    """The server answered with another status than 200."""

    def __init__(self, message: str, status: int) -> None:
        super().__init__(message)
        self.status = status


class Unreached(PassingFault):
    """The request never reached the server."""


def download(url: str, token: str | None = None, *, is_public: bool = False) -> bytes:
    """The whole body of an answer with status 200. Only a public server's refusal is quoted: another may echo a secret.

    httpx limits each read, but not the whole exchange, which a server can draw out a byte at a time. So the request is
    made on a thread, and is abandoned when its time is up.
    """
    answer: Future[bytes] = Future()
    abandoned = threading.Event()

    def request() -> None:
        try:
            answer.set_result(_body(url, token, is_public, abandoned))
        except BaseException as error:
            answer.set_exception(error)

    with _unlogged():
        threading.Thread(target=request, daemon=True).start()
        try:
            return answer.result(WHOLE_S)
        except TimeoutError:
            raise PassingFault(f"the download was not over in {WHOLE_S:g} s. Try again later.") from None
        except (httpx.ConnectError, httpx.ConnectTimeout, httpx.ProxyError) as error:
            raise Unreached(f"the server cannot be reached ({error}). Check the network and the address.") from None
        except httpx.TimeoutException:
            raise PassingFault(f"the download timed out after a stall of {SILENCE_S:g} s. Try again later.") from None
        except httpx.HTTPError:
            raise PassingFault("the answer was cut short or garbled. Try again later.") from None
        except (httpx.InvalidURL, ImportError, ValueError, OSError) as error:
            raise Unreached(
                f"no request can be made ({type(error).__name__}). Check the address, and the environment's settings "
                "for proxies and certificates."
            ) from None
        finally:
            abandoned.set()


def _body(url: str, token: str | None, is_public: bool, abandoned: threading.Event) -> bytes:
    headers = {"User-Agent": f"glare/{version('glare')}", "Accept-Encoding": "gzip"}
    headers |= {"Authorization": f"Bearer {token}"} if token else {}
    through_proxies = not is_local(url)
    with httpx.stream("GET", url, headers=headers, timeout=SILENCE_S, trust_env=through_proxies) as response:
        if response.status_code != httpx.codes.OK:
            raise _refusal(response, is_public)
        stated, body = response.headers.get("Content-Length", ""), bytearray()
        too_large = NeedsAttention(f"the file is larger than the limit of {MOST_BYTES / 1e6:g} MB. Check the address.")
        if stated.isdecimal() and int(stated) > MOST_BYTES:
            raise too_large
        for part in response.iter_bytes():
            body += part
            if len(body) > MOST_BYTES or abandoned.is_set():
                raise too_large
        return bytes(body)


def is_local(url: str) -> bool:
    return httpx.URL(url).host in ("localhost", "127.0.0.1", "::1")


def _refusal(response: httpx.Response, is_public: bool) -> Refused:
    status, remedy = response.status_code, "Check the address."
    said = f"the server answered {status} {httpx.codes.get_reason_phrase(status)}".strip()
    if response.has_redirect_location:
        said += f", a redirect to {shown_url(response.headers['Location'])[:200]}"
        remedy = "glare follows none: if you trust that address, give it as the source."
    elif status in (401, 403, 429):
        remedy = "Read its reason, and check who else asks from this address." if is_public else "Check the token."
    elif status >= 500:
        remedy = "The fault is the server's."
    if is_public and (words := _opening_words(response)):
        said += f' ("{words}")'
    return Refused(f"{said}. {remedy}", status)


def _opening_words(response: httpx.Response) -> str:
    try:
        text = next(response.iter_bytes(), b"")[:_QUOTED_BYTES].decode(errors="replace")
    except httpx.HTTPError:
        return ""
    return "" if text.lstrip().startswith("<") else re.sub(r"[\s\x00-\x1f]+", " ", text).strip()


@contextmanager
def _unlogged() -> Iterator[None]:
    """httpx logs each URL in full, with any secret in its query."""
    log = logging.getLogger("httpx")
    level = log.level
    log.setLevel(logging.WARNING)
    try:
        yield
    finally:
        log.setLevel(level)
