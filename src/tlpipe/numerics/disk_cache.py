"""numba's cache of machine code, in a folder of our choice and quicker to open.

This is the one place that leans on numba's internals, which is why its version is pinned closely.
"""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from numba.core import config
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys


class DiskCache(FunctionCache):
    def __init__(self, function: Callable[..., Any], folder: Path) -> None:
        previous, config.CACHE_DIR = config.CACHE_DIR, str(folder)
        try:
            super().__init__(function)
        finally:
            config.CACHE_DIR = previous

    def load_overload(self, signature: Any, context: Any) -> Any:
        """numba would first load its whole compiler, but stored code needs only the allocator."""
        rtsys.initialize(context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)
