"""What can be refused from a program's start alone, before any command runs."""

from collections.abc import Mapping, Sequence
from typing import Any

from tlpipe.datasets.field_space import FieldSpace
from tlpipe.inputs.pieces import Reading
from tlpipe.operators.regions import inside
from tlpipe.programs.fields import labelled
from tlpipe.programs.reading import read_start


def check_region(
    start: str, reading: Mapping[str, Any], names: Sequence[str], region: Mapping[str, Any]
) -> None:
    """Refuse a region in which these variables have no point, if the start has its coordinates."""
    run = read_start(start, Reading(**reading))
    like = {name: run.field(name) for name in names if run.holds(name)}
    example = labelled({name: run.read(name, None, field) for name, field in like.items()}, like)
    run.close()
    if like and all(key in example.coords for key in region):
        inside(FieldSpace(example), region, list(like))
