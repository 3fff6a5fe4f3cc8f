"""`help()` is enough: each public name is explained, and the examples are right."""

import doctest
from importlib import import_module

import matplotlib.pyplot as plt
import pytest

import tlpipe
from tlpipe.models.primitive.model import PrimitiveEquations
from tlpipe.models.primitive.space import Fields, Space


def exported():
    yield from (tlpipe.plot, PrimitiveEquations, Fields, Space.from_fields, Space.to_fields)
    for room in set(tlpipe.__all__) - {"plot"}:
        module = import_module(f"tlpipe.{room}")
        names = getattr(module, "__all__", [name for name in vars(module) if name[0] != "_"])
        yield from (getattr(module, name) for name in names)


PUBLIC = sorted(exported(), key=lambda value: value.__qualname__)
EXAMPLES = [
    example
    for value in PUBLIC
    for example in doctest.DocTestFinder().find(value, value.__qualname__, globs={})
    if example.examples
]


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda example: example.name)
def test_the_example_gives_what_it_shows(example, tmp_path, monkeypatch):
    """It starts with no names, as it does when a reader copies it."""
    monkeypatch.chdir(tmp_path)
    report = []
    doctest.DocTestRunner().run(example, out=report.append)
    plt.close("all")
    assert not report, "".join(report)
