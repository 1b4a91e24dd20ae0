"""The error of an inbox that holds no file."""

from glare.operations.inbox import EmptyInbox

__all__ = ["EmptyInbox"]
