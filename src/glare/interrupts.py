"""Ctrl-C always ends as a `KeyboardInterrupt`, and never in the middle of a step that must be whole.

Python raises the interrupt in whatever code runs next. If native code has called that code, it may drop the exception
or report one of its own: JPype does both while Java calls back into Python. So the interrupt is noted where it is
raised, and raised again if it has been lost. Only the main thread gets signals, so elsewhere these blocks do nothing.
"""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType
from typing import Any

EXIT_STATUS = 130  # what a shell reports of a program that SIGINT has ended
NOTHING_PUBLISHED = "Interrupted, and nothing was published. Run the command again to complete it."

_Handler = Callable[[int, FrameType | None], Any]
_depth = 0
_raised: BaseException | None = None


@contextmanager
def watched() -> Iterator[None]:
    """If the block is interrupted, it ends with the interrupt, whatever has become of that on its way out."""
    global _depth, _raised
    if (handler := _python_handler()) is None:
        yield
        return

    def noting(number: int, frame: FrameType | None) -> None:
        global _raised
        try:
            handler(number, frame)
        except BaseException as interrupt:
            _raised = interrupt
            raise

    _depth += 1
    try:
        with _handled_by(noting, handler):
            yield
    finally:
        _depth -= 1
        interrupt = _raised
        if not _depth:
            _raised = None
        if interrupt is not None:
            raise interrupt from None


def raise_if_interrupted() -> None:
    """For the code of a `watched` block, and for the threads that work for it."""
    if _raised is not None:
        raise _raised from None


@contextmanager
def deferred() -> Iterator[None]:
    """An interrupt takes effect before the block or after it."""
    if (handler := _python_handler()) is None:
        yield
        return
    raise_if_interrupted()
    waiting: list[FrameType | None] = []
    try:
        with _handled_by(lambda _, frame: waiting.append(frame), handler):
            yield
    finally:
        if waiting:
            handler(signal.SIGINT, waiting[0])


def _python_handler() -> _Handler | None:
    """None where this thread cannot be interrupted."""
    handler = signal.getsignal(signal.SIGINT)
    return handler if callable(handler) and threading.current_thread() is threading.main_thread() else None


@contextmanager
def _handled_by(handler: _Handler, before: _Handler) -> Iterator[None]:
    try:
        signal.signal(signal.SIGINT, handler)
        yield
    finally:
        signal.signal(signal.SIGINT, before)
