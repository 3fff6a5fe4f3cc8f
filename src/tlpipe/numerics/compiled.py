"""Compilation with numba, through a cache that cannot go stale."""

import fcntl
import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import wraps
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from platformdirs import user_cache_path

from tlpipe import sources

Function = TypeVar("Function", bound=Callable[..., Any])

# Fused multiply-adds are allowed; reordering sums and assuming finite values are not.
OPTIONS: dict[str, Any] = {"fastmath": {"contract"}, "error_model": "numpy"}


def helper(function: Function) -> Function:
    """Compile a function that only kernels call. It is cached as part of them."""
    wrappers = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(Function, numba.njit(forceinline=True, **OPTIONS, **wrappers)(function))


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and cache it on disk.

    numba checks only the function's own file, so it would keep the old code of a callee that was
    edited in another. The cache folder is therefore named after all the sources that it can reach.
    """
    base = Path(numba.config.CACHE_DIR or user_cache_path("tlpipe") / "numba")
    folder = base / sources.digest(function.__module__)
    # With an unwritable folder numba would fall back on its own, unguarded one.
    cache = _is_writable(folder)
    previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        compiled = numba.njit(cache=cache, **OPTIONS)(function)
    finally:
        numba.config.CACHE_DIR = previous

    @wraps(compiled)
    def call(*arguments: Any) -> Any:
        if compiled.overloads:
            return compiled(*arguments)
        with _one_at_a_time(folder / f"{function.__name__}.lock"):
            return compiled(*arguments)

    return cast(Function, call)


@contextmanager
def _one_at_a_time(lock: Path) -> Iterator[None]:
    """Of the jobs that start together, one compiles, and the others wait and load its work."""
    with ExitStack() as stack:
        with suppress(OSError):  # without locks, each compiles for itself
            fcntl.flock(stack.enter_context(lock.open("w")), fcntl.LOCK_EX)
        yield


def _is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        return False
    return os.access(folder, os.W_OK)
