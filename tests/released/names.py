"""Prints the stable names of the installed tlpipe, with their arguments and the config's keys.

names.txt is what the releases printed. Add to it at a release, and never remove a line.
"""

import inspect
from importlib import import_module
from typing import get_args

from pydantic import BaseModel

from tlpipe.config.experiments import ExperimentEntry
from tlpipe.config.schema import Config

EXPORTING = "models methods assimilation advection assessment external netcdf project errors"
EXPORTING += " testing"


def of(name, value):
    yield name
    if inspect.isclass(value):
        for member in {*dir(value), *getattr(value, "__dataclass_fields__", ())}:
            if not member.startswith("_") and not hasattr(Exception, member):
                yield from of(f"{name}.{member}", getattr(value, member, None))
    if inspect.isfunction(value) or (inspect.isclass(value) and not issubclass(value, Exception)):
        for place, argument in enumerate(inspect.signature(value).parameters.values()):
            if not argument.name.startswith("_") and argument.name != "self":
                at = "" if argument.kind >= argument.KEYWORD_ONLY else f"{place}:"
                yield f"{name}({at}{argument.name})"


def keys(prefix, section):
    for key, value in section.items():
        yield from keys(f"{prefix}.{key}", value) if isinstance(value, dict) else ()
        yield f"{prefix}.{key}"


def entry_keys(prefix, kind):
    """Those that the schema allows, in entries too, which have no defaults to list."""
    if inspect.isclass(kind) and issubclass(kind, BaseModel):
        for key, field in kind.model_fields.items():
            yield f"{prefix}.{key}"
            yield from entry_keys(f"{prefix}.{key}", field.annotation)
    for inner in get_args(kind):
        yield from entry_keys(prefix, inner)


def names():
    for package in EXPORTING.split():
        module = import_module(f"tlpipe.{package}")
        for name in getattr(module, "__all__", [n for n in dir(module) if n[0] != "_"]):
            yield from of(f"{package}.{name}", getattr(module, name))
    yield from keys("config", Config().model_dump())
    yield from entry_keys("config", Config)
    yield from entry_keys("config.experiments", ExperimentEntry)


if __name__ == "__main__":
    print(*sorted(set(names())), sep="\n")
