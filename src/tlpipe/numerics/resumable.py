"""Loops over time that can go on where an interrupted process left off."""

from collections.abc import Callable, Iterable
from contextvars import ContextVar

from tlpipe.numerics.arrays import Array

# A job of the workflow puts its segments here. Without them a loop is a plain range.
SAVING_LOOP: ContextVar[Callable[..., Iterable[int]] | None] = ContextVar(
    "saving_loop", default=None
)


def resumable(history: Array, *carried: Array) -> Iterable[int]:
    """The times 1, 2, … of a loop that fills history[time] and changes `carried` in place.

    These arrays must be all that one turn hands to the next. If an earlier attempt got some way,
    they are restored, and its times are left out.
    """
    saving_loop = SAVING_LOOP.get()
    return saving_loop(history, *carried) if saving_loop else range(1, len(history))
