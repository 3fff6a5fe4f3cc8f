"""The modules that a user's model file imports."""

import sys
from pathlib import Path
from types import ModuleType

from tlpipe.inputs.watching import IMPORTED, is_foreign, is_own


class Imports:
    """While a file's code runs, its folder is on the path and its own modules are known.

    At other times they are not. So two models may have neighbours of one name, and the next load
    sees any edit. Installed packages are imported as usual.
    """

    def __init__(self, folder: Path) -> None:
        self._folder, self._depth = str(folder), 0
        self._own: dict[str, ModuleType] = {}
        self._seen, self._count = set(sys.modules), len(sys.modules)

    def __enter__(self) -> None:
        self._depth += 1
        if self._depth > 1:
            return
        if len(sys.modules) != self._count:
            self._seen = set(sys.modules)
        self._hidden = {name: sys.modules[name] for name in self._own if name in sys.modules}
        sys.modules.update(self._own)
        sys.path.insert(0, self._folder)
        self._count = len(sys.modules)
        # Bytecode would hide an edit of the same length within the same second.
        self._bytecode, sys.dont_write_bytecode = sys.dont_write_bytecode, True

    def __exit__(self, *_: object) -> None:
        self._depth -= 1
        if self._depth:
            return
        if len(sys.modules) != self._count:
            self._note(set(sys.modules) - self._seen - set(self._own))
        for name in self._own:
            sys.modules.pop(name, None)
        sys.modules.update(self._hidden)
        if self._folder in sys.path:
            sys.path.remove(self._folder)
        self._count, sys.dont_write_bytecode = len(sys.modules), self._bytecode

    def _note(self, new: set[str]) -> None:
        files = {name: _file(sys.modules[name]) for name in new}
        IMPORTED.update(file for file in files.values() if file and is_foreign(file))
        # A package is the model's own only as a whole, and compiled code cannot be imported twice.
        shared = self._seen - set(self._own)
        tops = [(name.partition(".")[0], file) for name, file in files.items() if file]
        shared |= {top for top, file in tops if file.suffix != ".py" or not is_own(file)}
        own = {top for top, _ in tops} - shared
        self._own |= {name: sys.modules[name] for name in new if name.partition(".")[0] in own}
        self._seen |= new - set(self._own)


def _file(module: object) -> Path | None:
    file = getattr(module, "__dict__", {}).get("__file__")
    return Path(file).absolute() if isinstance(file, str) else None
