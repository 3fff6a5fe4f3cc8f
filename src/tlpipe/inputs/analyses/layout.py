"""Which fields of which sources make up one time. Only headers are read, so a dry run can ask."""

from collections.abc import Mapping, Sequence
from datetime import datetime

import numpy as np

from tlpipe.errors import InputError
from tlpipe.inputs.analyses import quantities, vertical
from tlpipe.inputs.analyses.field import BOTTOM, Contents, Field, spans, top
from tlpipe.inputs.analyses.missing_fields import absent
from tlpipe.inputs.analyses.names import SUPPLIERS
from tlpipe.inputs.analyses.opening import opened
from tlpipe.numerics.arrays import Array


def times(source: str, named: Mapping[str, str] | None = None) -> list[datetime]:
    """The times for which a file or store holds any field that we use."""
    with opened(source, named) as contents:
        return contents.times()


def survey(sources: Sequence[str], named: Mapping[str, str]) -> list[Contents]:
    """The headers of each source, which is closed again. One at least must hold something."""
    surveyed = []
    for source in sources:
        with opened(source, named) as contents:
            surveyed.append(contents)
    if not any(contents.times() for contents in surveyed):
        raise absent(list(SUPPLIERS), surveyed, named)
    return surveyed


def choose(
    sources: Sequence[Contents], when: datetime, named: Mapping[str, str], winds_only: bool = False
) -> dict[str, list[Field]]:
    """For each of u, v, t, z and q, the fields of one quantity in the order of their leads."""
    present = sorted((f for source in sources for f in source.at(when)), key=lambda f: f.lead)
    choices = {
        name: [
            fields for q in SUPPLIERS[name] if (fields := [f for f in present if f.quantity == q])
        ]
        for name in ("uv" if winds_only else SUPPLIERS)
    }
    # A fault in what is there comes first: it is no use to add fields to a regional file.
    chosen = {name: _best(found, when) for name, found in choices.items() if found}
    if missing := [name for name in choices if name not in chosen]:
        raise absent(missing, sources, named, when)
    return chosen


def pressure_levels(field: Field) -> Array:
    return vertical.targets(field.hPa) if field.pressure else field.hPa


def require_span(field: Field, hPa: Array, when: datetime) -> None:
    if not spans(field.quantity, hPa):
        has = f"{len(hPa)} levels from {hPa.max():g} to" if len(hPa) > 1 else "only the level"
        raise InputError(
            f"{field.label} for {when:%Y-%m-%d %H:%M} has {has} {hPa.min():g} hPa. Give three or "
            f"more pressure levels that reach down to {BOTTOM} and up to {top(field.quantity)} hPa."
        )


def _best(choices: list[list[Field]], when: datetime) -> list[Field]:
    """Of the quantities that can supply a field, such as q and r, the one with the shortest lead.

    If each has a fault, that of the first is raised.
    """
    usable, faults = [], []
    for fields in choices:
        try:
            usable.append((_lead_needed(fields, when), fields))
        except InputError as error:
            faults.append(error)
    if not usable:
        raise faults[0]
    _, fields = min(usable, key=lambda pair: pair[0])
    return [field for field in fields if not (field.fault or field.grid.fault)]


def _lead_needed(fields: list[Field], when: datetime) -> float:
    """The lead up to which the fields have levels enough. Longer forecasts may have faults."""
    holders: dict[float, Field] = {}  # the first field that has each level
    for field, following in zip(fields, [*fields[1:], None], strict=True):
        if fault := field.fault or field.grid.fault:
            raise InputError(f"{field.label} {fault}")
        quantities.stated_unit(field.quantity, field.units, field.label)
        for level in pressure_levels(field):
            other = holders.setdefault(level, field)
            if other.lead == field.lead and not other.grid.equals(field.grid):
                raise InputError(
                    f"{other.label} and {field.label} both have {level:g} hPa, but differ in "
                    "grid. Give only one of them."
                )
        hPa = np.array(list(holders))
        if following and following.lead > field.lead and spans(field.quantity, hPa):
            break
    require_span(fields[0], hPa if hPa.size else fields[0].hPa[:1], when)
    return field.lead
