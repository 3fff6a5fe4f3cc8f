"""Which files a user's model rests on, so that an edit to any of them makes its results stale.

The digest is found without running the user's code. So the job that first runs a model leaves a
record of what it imported, with the digest under which it ran. That digest stands until one of
those files changes.
"""

import ast
import hashlib
import json
import sys
import sysconfig
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from tlpipe.inputs.finding import content_mark
from tlpipe.storage.files import write_text
from tlpipe.storage.home import PACKAGE

RECORD = "imports.json"  # beside the model's control run
STANDARD = Path(sysconfig.get_path("stdlib"))
IMPORTED: set[Path] = set()  # by models' code in this process


def digest(file: Path, data: Iterable[Path], record: Path) -> str:
    """A hash that changes with the file, the modules that it imports, and these data files."""
    known = _known(file, data)
    try:
        last = json.loads(record.read_text(encoding="utf-8"))
        changed = {
            name: now
            for name, (stat, content) in last["files"].items()
            if _stat(Path(name)) != stat and (now := content_mark(Path(name))) != content
        }
        if not changed and last["digest"].startswith(known):
            return str(last["digest"])
        return known + _hash([last["digest"], changed])
    except FileNotFoundError:
        return known
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return known + _hash("a record that cannot be read vouches for nothing")


def own_imports(file: Path) -> list[Path]:
    """The user's modules behind a model that was just loaded.

    Installed packages are left out, since other code may have imported them first.
    """
    return sorted(filter(is_own, _imports(file)))


def digest_as_loaded(file: Path, data: Iterable[Path], imports: Iterable[Path]) -> str:
    """A hash of the file, its data and its `own_imports`, which needs no record."""
    return _known(file, data) + _hash(sorted(map(content_mark, imports)))


def keep_record(file: Path, digest: str, record: Path) -> None:
    marks = {_portable(path): (_stat(path), content_mark(path)) for path in sorted(_imports(file))}
    write_text(json.dumps({"digest": digest, "files": marks}, indent=1), record)


def is_foreign(path: Path) -> bool:
    """Neither Python's nor tlpipe's."""
    is_standard = path.is_relative_to(STANDARD) and not _is_installed(path)
    return not is_standard and not path.is_relative_to(PACKAGE)


def is_own(path: Path) -> bool:
    """A user's, and not an installed package's."""
    return is_foreign(path) and not _is_installed(path)


def _known(file: Path, data: Iterable[Path]) -> str:
    """Of all that can be found without running the file."""
    return _hash(
        [content_mark(path) for path in [*sorted(_named_in([file], [file.parent])), *data]]
    )


def _imports(file: Path) -> set[Path]:
    """What else the model has imported, and what its own code may yet import."""
    folders = [folder for name in sys.path if is_own(folder := Path(name).absolute())]
    own = [file.absolute(), *filter(is_own, IMPORTED)]
    files = IMPORTED | set(filter(is_foreign, _named_in(own, [own[0].parent, *folders])))
    return files - _named_in(own[:1], [own[0].parent])


def _is_installed(path: Path) -> bool:
    return not {"site-packages", "dist-packages"}.isdisjoint(path.parts)


def _named_in(files: Iterable[Path], folders: list[Path]) -> set[Path]:
    """The files, and the modules and packages in these folders that their import lines reach."""
    found, pending = set[Path](), list(files)
    while pending:
        path = pending.pop()
        if path in found or not path.is_file() or (found and not is_foreign(path.absolute())):
            continue
        found.add(path)
        with suppress(SyntaxError, ValueError):  # loading the model will report it
            for node in ast.walk(ast.parse(path.read_bytes())):
                names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
                if isinstance(node, ast.ImportFrom) and node.module:
                    names = [node.module]
                for top in (f / name.partition(".")[0] for name in names for f in folders):
                    pending += [top.with_suffix(".py"), *top.rglob("*.py")]
    return found


def _portable(path: Path) -> str:
    return str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path)


def _stat(path: Path) -> list[int]:
    """While this stays the same, the file need not be read."""
    with suppress(OSError):
        return [(stat := path.stat()).st_size, stat.st_mtime_ns, stat.st_ctime_ns]
    return []


def _hash(value: object) -> str:
    return hashlib.sha256(json.dumps(value).encode()).hexdigest()[:16]
