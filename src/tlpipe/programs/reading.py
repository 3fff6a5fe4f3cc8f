"""A program's files. Each is one member, and is read as a comparison's files are."""

from dataclasses import replace
from pathlib import Path

from tlpipe.errors import InputError
from tlpipe.inputs.members import members
from tlpipe.inputs.pieces import Reading
from tlpipe.inputs.runs import Run


def read_run(path: Path, reading: Reading, about: Run | None = None) -> Run:
    """What a command wrote. That of the tangent command holds increments `about` a run."""
    run = _sole(members([[path]], str(path), replace(reading, files=None)), path)
    return run.as_increments(about) if about else run


def read_start(path: str, reading: Reading) -> Run:
    """A state to start from, which needs no time."""
    return _sole(members([[path]], path, replace(reading, files=None), are_states=True), path)


def _sole(runs: list[Run], path: str | Path) -> Run:
    if len(runs) > 1:
        dims = [dim for piece in runs[0].pieces for dim in piece.contents.member_dims]
        remedy = f", or make them one state with `dimensions: {{{dims[0]}: space}}`" if dims else ""
        raise InputError(
            f"{path} has {len(runs)} members, and a program runs one at a time. Give each its own "
            f"start{remedy}."
        )
    return runs[0]
