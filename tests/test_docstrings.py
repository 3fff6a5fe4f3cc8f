"""`help()` is enough: each public name is explained, and the examples are right."""

import doctest
import inspect
import pydoc
import re
from dataclasses import make_dataclass
from importlib import import_module

import matplotlib.pyplot as plt
import pytest

import tlpipe
from tlpipe.config.models import ModelEntry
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
def test_the_example_gives_what_it_shows(example):
    """It starts with no names, as it does when a reader copies it."""
    report = []
    doctest.DocTestRunner().run(example, out=report.append)
    plt.close("all")
    assert not report, "".join(report)


def with_members(value):
    """With a class, the public methods and properties that it has from tlpipe."""
    yield value.__qualname__, value
    for name in dir(value) if inspect.isclass(value) else ():
        member = getattr(value, name, None)
        function = getattr(member, "fget", getattr(member, "func", member))  # of a property
        is_ours = str(getattr(function, "__module__", "")).startswith("tlpipe.")
        if is_ours and inspect.isroutine(function) and not name.startswith("_"):
            yield f"{value.__qualname__}.{name}", member


def unexplained(value):
    """The parameters, and a dataclass's fields, that have no entry in the docstring."""
    # A class must not pass on the strength of its parent's, or of the one that `dataclass` writes.
    text = value.__doc__ if inspect.isclass(value) else inspect.getdoc(value)
    if not text or text.startswith(f"{getattr(value, '__name__', '')}("):
        return ["the docstring"]
    if not callable(value) or (inspect.isclass(value) and issubclass(value, Exception)):
        return []
    entries = re.findall(r"^ +\**(\w+): (?!None\b)\S", text, re.MULTILINE)
    names = [name for name in inspect.signature(value).parameters if name != "self"]
    return [name for name in names if name not in entries and not name.startswith("_")]


def test_each_public_name_explains_each_of_its_parameters():
    named = dict(pair for value in PUBLIC for pair in with_members(value))
    assert {"assess", "QG.from_dataset", "Lorenz63.tangent", "Analysis.state"} <= named.keys()
    assert {name: lacks for name, value in named.items() if (lacks := unexplained(value))} == {}


def test_a_parameter_that_is_only_mentioned_counts_as_unexplained():
    def scale(x, factor):
        """Multiply x by the factor.

        Args:
            x: An array.
        """

    assert unexplained(scale) == ["factor"]
    assert unexplained(make_dataclass("Bare", ["x"])) == ["the docstring"]


def test_help_shows_the_settings_of_assess_as_the_schema_describes_them():
    text = " ".join(pydoc.render_doc(tlpipe.assessment.assess).split())
    assert f"steps: {ModelEntry.model_fields['steps'].description} Default: 500." in text
    assert ": None" not in text.partition("Keyword Args")[2]
