"""Write keys.md, the reference of the config, from its schema: `python docs/keys.py`."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, get_args

import yaml
from pydantic import BaseModel
from pydantic.fields import FieldInfo

from tlpipe.config import assimilations, experiments
from tlpipe.config.run_kinds import kinds_in
from tlpipe.config.schema import Config

PAGE = Path(__file__).with_name("keys.md")
TOP = """<!-- Made by `python docs/keys.py` from src/tlpipe/config. Edit the descriptions there. -->

# The keys of a config

A dot means that one key lies within another: `lorenz96.size` is written `lorenz96: {size: 80}`.
[Configuration](configuration.md) says how to give a config.
"""
# Sections whose entries may hold sweeps are checked point by point, so `Config` lacks their keys.
SWEPT: dict[str, type[BaseModel]] = {
    "experiments": experiments.ExperimentEntry,
    "assimilations": assimilations.TwinEntry,
}


def page() -> str:
    defaults, sections = Config(), Config.model_fields
    plain = {key: field for key, field in sections.items() if not _schema(key, field)}
    parts = [TOP, _table(_row(key, field, field.default) for key, field in plain.items())]
    for key, field in sections.items():
        if schema := _schema(key, field):
            rows = _rows(key, "", schema, getattr(defaults, key))
            parts += [f"## `{key}`\n\n{field.description}\n", _table(rows)]
    parts.append(
        "## Built-in models\n\nThese go beside `name`, in a `model` or a `linear_model`.\n"
    )
    for name, parameters in experiments.MODELS.items():
        parts += [f"### The model `{name}`\n", _table(_rows("", "", parameters, None))]
    return "\n".join(parts)


def _rows(section: str, prefix: str, schema: type[BaseModel], defaults: Any) -> Iterator[str]:
    for key, field in schema.model_fields.items():
        if not _is_offered(section, f"{prefix}{key}"):
            continue
        default = getattr(defaults, key) if isinstance(defaults, BaseModel) else field.default
        yield _row(prefix + key, field, default)
        if inner := _schema("", field):
            yield from _rows(section, f"{prefix}{key}.", inner, default)


def _is_offered(section: str, key: str) -> bool:
    """The schema knows every kind of run in every section, so that it can refuse them by name."""
    match key.split("."):
        case ["runs", _, *_] if section == "models":  # where they only repeat other keys
            return False
        case ["runs", run]:
            return run in kinds_in(section)
        case ["runs", run, option]:
            return option in kinds_in(section)[run].offered.get(section, [option])
    return True


def _schema(key: str, field: FieldInfo) -> type[BaseModel] | None:
    """That of the section, or of its entries, if this key holds one."""
    pending = [SWEPT.get(key, field.annotation)]
    for kind in pending:
        if isinstance(kind, type) and issubclass(kind, BaseModel):
            return kind
        pending += get_args(kind)
    return None


def _row(key: str, field: FieldInfo, default: Any) -> str:
    if not field.description:
        raise ValueError(f"The key {key} has no description. Give it one in src/tlpipe/config.")
    if "The default is" in field.description:
        shown = ""
    elif isinstance(default, str | int | float | list) and default != []:
        shown = f"`{yaml.safe_dump([default], default_flow_style=True, width=999).strip()[1:-1]}`"
    else:
        shown = "required" if field.is_required() and not isinstance(default, BaseModel) else ""
    return f"| `{key}` | {shown} | {field.description} |\n"


def _table(rows: Iterator[str]) -> str:
    return "| Key | Default | Meaning |\n|---|---|---|\n" + "".join(rows)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
