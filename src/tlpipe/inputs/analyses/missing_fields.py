"""The message for fields that are not there: what is missing, what was found, and what to do."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime

from tlpipe.errors import InputError
from tlpipe.inputs.analyses.field import Contents
from tlpipe.inputs.analyses.names import QUANTITIES, SUPPLIERS

MOST_LISTED = 8


def absent(
    missing: Sequence[str],
    sources: Sequence[Contents],
    named: Mapping[str, str],
    when: datetime | None = None,
) -> InputError:
    """`missing` has keys of `SUPPLIERS`. Without a time, they are missing at all times."""
    where, time = (
        _listed([s.source for s in sources]),
        f" for {when:%Y-%m-%d %H:%M}" if when else "",
    )
    held = {quantity for source in sources for quantity in source.quantities}
    if held and not when:
        return InputError(f"{where} has no date that the standard calendar has. Give other times.")
    if never := [q for name in missing if not held & {*SUPPLIERS[name]} for q in SUPPLIERS[name]]:
        findings = " ".join(_findings(never, sources, held, named))
        return InputError(
            f"There is no {_titles(never)} on pressure levels{time} in {where}. {findings}"
        )
    return InputError(
        f"There is no {_titles([q for name in missing for q in SUPPLIERS[name]])}{time} in "
        f"{where}. Add that time, or leave it out with cape.start and cape.end."
    )


def _findings(
    wanted: list[str], sources: Sequence[Contents], held: set[str], named: Mapping[str, str]
) -> Iterator[str]:
    if held:
        kind = " on model levels" if any(source.has_model_levels for source in sources) else ""
        yield f"Found{kind}: {', '.join(q.title for key, q in QUANTITIES.items() if key in held)}."
    passed_over = {q: why for s in sources for q, why in s.passed_over.items() if q in wanted}
    by_reason: dict[str, list[str]] = {}
    for name, reason in passed_over.values():
        by_reason.setdefault(reason, []).append(f"'{name}'")
    for reason, (first, *more) in by_reason.items():
        yield f"{first} {reason}{f'; likewise {_listed(more)}' if more else ''}."
    unknown = list(dict.fromkeys(f"'{name}'" for source in sources for name in source.unknown))
    if unknown:
        yield f"Not recognised: {_listed(unknown)}."
    if wrong := [q for q in wanted if q in named and q not in passed_over]:
        yield f"The config's variables.{wrong[0]} is '{named[wrong[0]]}', which is not there."
        yield "Correct it."
    elif unknown or not passed_over:
        yield (
            f"Give a variable named one of: {', '.join(QUANTITIES[wanted[0]].names[:5])}; or name "
            f"yours beside the files in the config, as `variables: {{{wanted[0]}: NAME}}`."
        )
    else:
        yield "Get the fields on pressure levels, with those in Pa or hPa."


def _titles(quantities: list[str]) -> str:
    *first, last = (QUANTITIES[q].title for q in quantities if q != "mixing")
    return f"{', '.join(first)} or {last}" if first else last


def _listed(words: list[str]) -> str:
    more = len(words) - MOST_LISTED
    return ", ".join(words[:MOST_LISTED]) + (f" and {more} more" if more > 0 else "")
