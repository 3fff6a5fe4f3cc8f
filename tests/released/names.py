"""Prints the stable names of the installed tlpipe, with their arguments and the config's keys.

names.txt is what release 6bfa00c printed. Add to it at a release, and never remove a line.
"""

import inspect
from importlib import import_module

from tlpipe.config.schema import Config

EXPORTING = "models", "methods", "assimilation", "advection", "assessment", "netcdf", "project"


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


def names():
    for package in *EXPORTING, "errors":
        module = import_module(f"tlpipe.{package}")
        for name in getattr(module, "__all__", [n for n in dir(module) if n[0] != "_"]):
            yield from of(f"{package}.{name}", getattr(module, name))
    yield from keys("config", Config().model_dump())


if __name__ == "__main__":
    print(*sorted(set(names())), sep="\n")
