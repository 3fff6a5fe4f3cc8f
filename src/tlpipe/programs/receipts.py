"""Keeping a command's output for as long as the command and the content of its inputs stay.

A job runs again whenever its stamp changes, as after any upgrade of tlpipe. It then writes the
command's inputs, and compares them with the receipt of the earlier run before it starts anything.
"""

import hashlib
import json
import shutil
from pathlib import Path

from tlpipe.inputs.finding import content_mark
from tlpipe.storage.files import write_text


def order_of(*facts: object) -> str:
    """A hash of all that a command's output rests on."""
    return hashlib.sha256(json.dumps(facts).encode()).hexdigest()[:16]


def keep(output: Path, order: str) -> None:
    """Note that this output, as it now is, answers this order."""
    write_text(f"{order} {content_mark(output)}", _receipt(output))
    _earlier(output).unlink(missing_ok=True)


def restore(output: Path, order: str) -> bool:
    """Whether an earlier run answers this order. If one does, it is put at `output`."""
    noted = _receipt(output).read_text().split() if has_one(output) else []
    for path in (output, _earlier(output)) if noted[:1] == [order] else ():
        if path.is_file() and noted[1:] == [content_mark(path)]:
            path.replace(output).touch()
            _earlier(output).unlink(missing_ok=True)
            return True
    return False


def has_one(output: Path) -> bool:
    """Whether the output has a receipt."""
    return _receipt(output).is_file()


def set_aside(output: Path) -> None:
    """Give the output a second name before its job starts, when Snakemake deletes it."""
    if output.is_file() and has_one(output):
        _earlier(output).unlink(missing_ok=True)
        try:
            _earlier(output).hardlink_to(output)
        except OSError:  # the file system has no links
            shutil.copyfile(output, _earlier(output))


def forget(output: Path) -> None:
    """Have the job of this output run its commands again, whatever they are."""
    _receipt(output).unlink(missing_ok=True)
    shutil.rmtree(parts_of(output), ignore_errors=True)


def parts_of(output: Path) -> Path:
    """The folder for the outputs of a job that runs several commands."""
    return output.with_suffix(".parts")


def _receipt(output: Path) -> Path:
    return output.with_suffix(".receipt")


def _earlier(output: Path) -> Path:
    return output.with_suffix(".earlier")
