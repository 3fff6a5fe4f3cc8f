"""Which source files a module or a script depends on, found without importing it.

Neither Snakemake nor numba's cache notices an edit to an imported module. Both get a digest
from here instead.
"""

import ast
import hashlib
import re
from collections.abc import Iterator
from functools import cache
from pathlib import Path

ROOT = Path(__file__).parents[2]
# Parsing whole files would take ten times as long. ruff allows only one import on a line.
IMPORT = re.compile(rb"^ *((?:import tlpipe|from tlpipe\S* import )(?:\([^)]*\)|.*))", re.MULTILINE)
ANY = re.compile(rb"^ *(?:from|import) (\w+)\b(?!\.)", re.MULTILINE)


def digest(*sources: str | Path) -> str:
    """A hash of these modules and scripts, and of all that they import of ours."""
    found = dependencies(*sources)
    return hashlib.sha256(b"\0".join(found[name] for name in sorted(found))).hexdigest()[:16]


def dependencies(*sources: str | Path) -> dict[str, bytes]:
    """The text of each file reached from these: by module name, or for a script by file name."""
    found: dict[str, bytes] = {}
    pending = list(sources)
    while pending:
        source = pending.pop()
        name, path = (source.name, source) if isinstance(source, Path) else (source, _file(source))
        if name not in found:
            found[name] = text = path.read_bytes()
            pending += _imports(text) if path.suffix == ".py" else ()
            if isinstance(source, Path):
                beside = (path.with_name(f"{word.decode()}.py") for word in ANY.findall(text))
                pending += [script for script in beside if script.exists()]
    return found


@cache
def _file(module: str) -> Path:
    path = ROOT.joinpath(*module.split("."))
    return path / "__init__.py" if path.is_dir() else path.with_suffix(".py")


@cache
def _imports(source: bytes) -> tuple[str, ...]:
    statements = ast.parse(b"\n".join(IMPORT.findall(source))).body
    return tuple(name for node in statements for name in _imported_by(node))


def _imported_by(node: ast.AST) -> Iterator[str]:
    # Relative imports would escape this; ruff bans them.
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names if _is_ours(alias.name))
    elif isinstance(node, ast.ImportFrom) and node.module and _is_ours(node.module):
        for alias in node.names:
            submodule = f"{node.module}.{alias.name}"
            # Comparing names keeps class QG apart from module qg where file names ignore case.
            is_module = alias.name.islower() and _file(submodule).exists()
            yield submodule if is_module else node.module


def _is_ours(module: str) -> bool:
    return module.partition(".")[0] == "tlpipe"
