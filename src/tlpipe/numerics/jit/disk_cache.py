"""numba's cache of machine code, in a folder of our choice, safe to share and quicker to open.

It leans on numba's internals, as lanes.py does, and tests guard both.
"""

import hashlib
import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

from tlpipe.errors import InputError
from tlpipe.storage.files import atomic


class DiskCache(NullCache):
    """One file for each signature and processor.

    numba's own has an index, which jobs that compile at once on several nodes can mix up.
    """

    def __init__(self, function: Callable[..., Any], folder: Path) -> None:
        self._name, self._folder = f"{function.__module__}.{function.__name__}", folder

    def load_overload(self, signature: Any, context: Any) -> Any:
        """numba would first load its whole compiler, but stored code needs only the allocator."""
        rtsys.initialize(context)
        with suppress(OSError):
            stored = self._file(signature, context.codegen()).read_bytes()
            if hashlib.sha256(stored[32:]).digest() == stored[:32]:
                return CompileResult._rebuild(context, *pickle.loads(stored[32:]))
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        if not result.library.has_dynamic_globals:
            code = dumps(result._reduce())
            with suppress(InputError), atomic(self._file(signature, result.codegen)) as scratch:
                scratch.write_bytes(hashlib.sha256(code).digest() + code)

    def _file(self, signature: Any, codegen: Any) -> Path:
        key = str(signature), codegen.magic_tuple(), numba.__version__, sys.version
        return self._folder / f"{self._name}.{hashlib.sha256(repr(key).encode()).hexdigest()[:16]}"
