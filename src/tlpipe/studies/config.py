"""The whole config, and its errors in plain words."""

from collections.abc import Mapping
from difflib import get_close_matches
from typing import Any

from pydantic import ValidationError

from tlpipe.errors import InputError
from tlpipe.studies.cape.settings import Cape
from tlpipe.studies.settings import Shared
from tlpipe.studies.stappers2012.settings import Stappers2012


class Config(Shared):
    stappers2012: Stappers2012 = Stappers2012()
    cape: Cape = Cape()


def load(raw: Mapping[str, Any]) -> Config:
    """Check a config. Keys that it leaves out take their published values."""
    defaults = Config().model_dump()
    try:
        return Config.model_validate(_merged(defaults, raw))
    except ValidationError as error:
        raise InputError("\n".join(_explain(e, defaults) for e in error.errors())) from None


def _merged(default: Any, given: Any) -> Any:
    if isinstance(default, dict) and isinstance(given, Mapping):
        return default | {key: _merged(default.get(key), value) for key, value in given.items()}
    return given


def _explain(error: Mapping[str, Any], defaults: dict[str, Any]) -> str:
    *parents, name = path = error["loc"]
    key = ".".join(map(str, path))
    section: Any = defaults
    if error["type"] in ("extra_forbidden", "invalid_key"):
        for parent in parents:
            section = section[parent]
        if close := get_close_matches(str(name), section, n=1):
            return f"{key} is not a setting. Did you mean {'.'.join([*parents, *close])}?"
        return f"{key} is not a setting. Remove it, or use one of: {', '.join(section)}."
    if key == "format_version":
        return f"{key} is {error['input']!r}, and this tlpipe reads 1. Upgrade tlpipe."
    if error["type"] == "model_type":
        for part in path:
            section = section[part]
        remedy = f"a section with any of: {', '.join(section)}"
    elif error["type"] == "too_short":
        remedy = "a list of one value or more"
    else:
        remedy = error["msg"].partition("should be ")[2].partition(", ")[0] or error["msg"]
    return f"{key} is {error['input']!r}. Make it {remedy}."
