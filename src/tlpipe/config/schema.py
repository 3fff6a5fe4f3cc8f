"""The whole config, and its errors in plain words."""

from collections.abc import Iterator, Mapping
from difflib import get_close_matches
from typing import Any

from pydantic import Field, ValidationError

from tlpipe.config.cape import Cape
from tlpipe.config.extensions import Extensions
from tlpipe.config.models import Name, UserModel
from tlpipe.config.quadrature import Quadrature
from tlpipe.config.shared import Shared
from tlpipe.config.stappers2012 import Stappers2012
from tlpipe.config.tanguay1997 import Tanguay1997
from tlpipe.errors import InputError


class Config(Shared):
    stappers2012: Stappers2012 = Stappers2012()
    quadrature: Quadrature = Quadrature()
    extensions: Extensions = Extensions()
    models: dict[Name, UserModel] = Field(default_factory=dict)
    tanguay1997: Tanguay1997 = Tanguay1997()
    cape: Cape = Cape()


def load(raw: Mapping[str, Any]) -> Config:
    """Check a config. Keys that it leaves out take their published values."""
    defaults = Config().model_dump()
    try:
        config = Config.model_validate(_merged(defaults, raw))
    except ValidationError as error:
        raise InputError("\n".join(_explain(e, defaults) for e in error.errors())) from None
    config.tanguay1997.check()
    return config


def _merged(default: Any, given: Any) -> Any:
    if isinstance(default, dict) and isinstance(given, Mapping):
        return default | {key: _merged(default.get(key), value) for key, value in given.items()}
    # Snakemake makes text of every nested --config value.
    return None if given in ("null", "Null", "NULL", "None", "~") else given


def _explain(error: Mapping[str, Any], defaults: dict[str, Any]) -> str:
    *parents, name = path = [str(part) for part in error["loc"] if part != "[key]"]
    key = ".".join(path)
    if error["type"] in ("extra_forbidden", "invalid_key"):
        return f"{key} is not a setting. {_suggest(name, parents, defaults)}"
    if error["type"] == "missing":
        return f"{key} is missing. Add it."
    if key == "format_version" and str(error["input"]).isdecimal():
        return f"{key} is {error['input']!r}, and this tlpipe reads 1. Upgrade tlpipe."
    if error["type"] == "model_type":
        remedy = f"a section with any of: {', '.join(_keys(defaults, path))}"
    elif error["type"] == "too_short":
        remedy = "a list of one value or more"
    else:
        remedy = (
            error["msg"].partition("should be ")[2].partition(", unable")[0].partition(", got")[0]
            or error["msg"]
        )
    return f"{key} is {error['input']!r}. Make it {remedy}."


def _suggest(name: str, parents: list[str], defaults: dict[str, Any]) -> str:
    known = _keys(defaults, parents)
    if name.partition(".")[0] in known:
        return "Nest it: a.b is written a: {b: …}."
    if name.partition(":")[0] in known:
        return "Put a space after the colon."
    if name[:1].isdigit():
        return "If it follows a decimal comma, write a point instead."
    if close := get_close_matches(name.lower(), known, n=1):
        return f"Did you mean {'.'.join([*parents, *close])}?"
    if elsewhere := [path for path in _paths(defaults) if path.rpartition(".")[2] == name]:
        return f"Did you mean {' or '.join(elsewhere[:3])}{' or the like' * (len(elsewhere) > 3)}?"
    return f"Remove it, or use one of: {', '.join(known)}."


def _paths(section: dict[str, Any]) -> Iterator[str]:
    for key, value in section.items():
        yield key
        if isinstance(value, dict):
            yield from (f"{key}.{path}" for path in _paths(value))


def _keys(defaults: dict[str, Any], path: list[str]) -> list[str]:
    if path[:1] == ["models"]:
        return list(UserModel.model_fields)
    for part in path:
        defaults = defaults[part]
    return list(defaults)
