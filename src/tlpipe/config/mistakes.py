"""Mistakes in a config, each as one line with its key and the remedy."""

from collections.abc import Iterator, Mapping
from difflib import get_close_matches
from typing import Any

from pydantic import ValidationError

from tlpipe.config.models import ModelEntry
from tlpipe.config.run_kinds import kinds_in
from tlpipe.errors import InputError


def explain(error: ValidationError, known: dict[str, Any], section: str = "") -> InputError:
    """`known` has the keys of what was checked, which is the whole config or this section of it."""
    within = section.split(".") if section else []
    for key in reversed(within):
        known = {key: known}
    return InputError("\n".join(_explain(one, known, within) for one in error.errors()))


def _explain(error: Mapping[str, Any], defaults: dict[str, Any], within: list[str]) -> str:
    *parents, name = path = [*within, *(str(part) for part in error["loc"] if part != "[key]")]
    key = ".".join(path)
    if error["type"] in ("extra_forbidden", "invalid_key"):
        return f"{key} is not a setting. {_suggest(name, parents, defaults)}"
    if error["type"] == "missing":
        return f"{key} is missing. Add it."
    if key == "format_version" and str(error["input"]).isdecimal():
        return f"{key} is {error['input']!r}, and this tlpipe reads 1. Upgrade tlpipe."
    if error["type"] == "model_type":
        remedy = f"a section with any of: {', '.join(_keys(defaults, path))}"
    elif error["type"] == "dict_type":
        remedy = "a section with an entry for each name"
    elif error["type"].startswith("bool_"):
        remedy = "true or false"
    elif error["type"] == "string_too_short":
        remedy = "a name that is not empty"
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
        runs = {run: kind.offered["models"] for run, kind in kinds_in("models").items()}
        return list(runs.get(path[-1], runs) if "runs" in path[2:] else ModelEntry.model_fields)
    for part in path:
        defaults = defaults[part]
    return list(defaults)
