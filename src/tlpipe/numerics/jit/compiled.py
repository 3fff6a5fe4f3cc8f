"""Compilation with numba, through a cache that cannot go stale.

numba takes most of a second to start, so that waits until a kernel is first called.
"""

import fcntl
import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import wraps
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar, cast

from tlpipe.storage import sources
from tlpipe.storage.files import is_writable
from tlpipe.storage.home import KERNEL_CACHE

Function = TypeVar("Function", bound=Callable[..., Any])

# Fused multiply-adds are allowed; reordering sums and assuming finite values are not.
OPTIONS: dict[str, Any] = {"fastmath": {"contract"}, "error_model": "numpy"}

_new_helpers: list[tuple[Callable[..., Any], dict[str, Any]]] = []


def helper(function: Function) -> Function:
    """Mark a function that only kernels call. It is compiled into them."""
    # Without reference counts, passing a slice of an array costs nothing.
    _new_helpers.append((function, {"_nrt": False}))
    return function


def long_helper(function: Function) -> Function:
    """A helper that stays a function: copying it to each call would only slow the compiler."""
    _new_helpers.append((function, {"_nrt": False, "forceinline": False}))
    return function


def array_helper(function: Function) -> Function:
    """A helper that makes or returns an array, and so needs reference counts."""
    _new_helpers.append((function, {"_nrt": True}))
    return function


def unfused(function: Function) -> Function:
    """A twin of a helper that rounds each product, and so gives the bits that NumPy would."""
    twin = FunctionType(function.__code__, function.__globals__)
    _new_helpers.append((twin, {"_nrt": False, "fastmath": False}))
    return cast(Function, twin)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and cache it on disk.

    numba checks only the function's own file, so it would keep the old code of a callee that was
    edited in another. The cache folder is therefore named after all the sources that it can reach.
    """
    digest = sources.digest(function.__module__)  # now, while the files are what was imported
    compiled: Any = None

    @wraps(function)
    def call(*arguments: Any) -> Any:
        nonlocal compiled
        if compiled is not None:
            return compiled(*arguments)
        folder = Path(os.environ.get("NUMBA_CACHE_DIR") or KERNEL_CACHE, digest)
        first = _dispatcher(function, folder)
        with one_at_a_time(folder / f"{function.__name__}.lock"):
            result = first(*arguments)
        compiled = first
        return result

    return cast(Function, call)


def _dispatcher(function: Callable[..., Any], folder: Path) -> Any:
    import numba
    from numba.extending import register_jitable

    from tlpipe.numerics.jit.disk_cache import DiskCache

    while _new_helpers:
        callee, options = _new_helpers.pop()
        register_jitable(**OPTIONS | {"forceinline": True} | options)(callee)
    dispatcher = numba.njit(**OPTIONS)(function)
    if is_writable(folder):
        dispatcher._cache = DiskCache(function, folder)
    return dispatcher


@contextmanager
def one_at_a_time(lock: Path) -> Iterator[None]:
    """Of the jobs that start together, one compiles, and the others wait and load its work."""
    with ExitStack() as stack:
        with suppress(OSError):  # without locks, each compiles for itself
            fcntl.flock(stack.enter_context(lock.open("w")), fcntl.LOCK_EX)
        yield
