"""How files are read as a run, in a few lines."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from tlpipe.inputs.members import Sources, members
from tlpipe.inputs.pieces import Reading
from tlpipe.inputs.runs import Run
from tlpipe.inputs.weights import PLAIN, Choice, Weight, measure, weights

MOST_NAMES, MOST_KINDS = 8, 4  # in a line
FROM_AREAS = f"The weights are from the files' areas. To ignore those, set `weights: {PLAIN[0]}`"


def inspect(paths: Sources, keys: Mapping[str, Any], given: Choice = None) -> str:
    """What `tlpipe inspect` prints. `keys` are those of `Reading`, and `given` is `weights`."""
    runs, notes = members(paths, "PATH", Reading(**keys)), list[str]()
    lines = layout(runs, weights(runs[0], _maps(runs[0]), given, notes), given)
    notes += dict.fromkeys(note for run in runs for note in run.notes)
    return "\n".join([text(lines), *(f"Warning: {note}" for note in notes)])


def layout(runs: Sequence[Run], chosen: Mapping[str, Weight], given: Choice) -> dict[str, str]:
    """Each line under its heading. The runs are members, and `chosen` are their fields' weights."""
    run = runs[0]
    files = [Path(n).name for n in dict.fromkeys(p.source.file for r in runs for p in r.pieces)]
    lines = {
        "Files": f"{len(files)}: {some_of(files, 3)}",
        "Times": _times(run),
        "Members": _members(runs),
        "Variables": some_of(run.fields) + f", with the prefix {run.prefix}" * bool(run.prefix),
        "Grid": _kinds({name: _grid(run, name) for name in _maps(run)}),
        "Weights": _weights(run, chosen, given),
        "Left out": _left_out(run),
    }
    run.close()
    return lines


def text(lines: Mapping[str, str]) -> str:
    """The lines of a `layout`, with their headings."""
    return "\n".join(f"{heading + ':':<11}{line}" for heading, line in lines.items())


def _maps(run: Run) -> list[str]:
    """The fields, less counters and the like."""
    return [name for name in run.fields if run.field(name).grid.dims] or list(run.fields)


def _weights(run: Run, chosen: Mapping[str, Weight], given: Choice) -> str:
    line = _kinds({name: str(weight) for name, weight in chosen.items()})
    if not given and (absent := {w for n in chosen for w in measure(run, n) if not run.holds(w)}):
        line += f". No file has {some_of(sorted(absent))}, which cell_measures names"
    if not given and are_from_areas(chosen.values()):
        line += f". {FROM_AREAS}"
    return line


def are_from_areas(chosen: Iterable[Weight]) -> bool:
    """Whether any rests on more than a latitude dimension."""
    return any(w.factors or (w.latitude and w.latitude.is_curvilinear) for w in chosen)


def _times(run: Run) -> str:
    names = next(p.contents.times.names for p in run.pieces if p.fields and p.contents.times)
    line, steps = f"{len(run.times)} in {' and '.join(names)}: {run.span()}", np.diff(run.times)
    if steps.size:
        is_even = np.ptp(steps) <= 2 * run.tolerance
        unit = f" {run.clock.units}" * (run.clock.units != "1")
        line += f", every {steps.mean():.4g}{unit}" if is_even else ", unevenly spaced"
    if run.start is not None:
        line += f", from a start at {run.clock.text(run.start)}"
    line += f" ({run.clock})"
    if repeats := run.repeats(max(run.fields, key=lambda name: run.field(name).grid.size)):
        line += f". {repeats} stored more than once, and counted once"
    return line


def _members(runs: Sequence[Run]) -> str:
    if len(runs) == 1:
        return "1"
    dims = dict.fromkeys(dim for p in runs[0].pieces for dim in p.contents.member_dims)
    ways = [f"along {' and '.join(dims)}"] * bool(dims)
    ways += ["by their starts"] * (len({run.start for run in runs}) > 1)
    firsts = [run.pieces[0].source.name for run in runs]
    ways += [f"in {some_of(dict.fromkeys(Path(f).name for f in firsts), 3)}"] * (
        len(set(firsts)) > 1
    )
    return f"{len(runs)}, {', '.join(ways)}"


def _grid(run: Run, name: str) -> str:
    grid = run.field(name).grid
    words = [f"{grid}" + f", levels along {grid.level}" * bool(grid.level)]
    placed = {dim for c in grid.coords if c.kind or c.is_curvilinear for dim in c.dims} | {
        grid.level
    }
    if other := [dim for dim in grid.dims if dim not in placed and not grid.axis(dim)]:
        words += [f"{' and '.join(other)} taken as space"]
    if any(c.moves for c in grid.coords):
        words += ["with coordinates for each time"]
    if tiled := run.joining(name):
        count, join = tiled
        words += [f"{count} tiles {join.how}"]
        words += [f"no tile for {grid.size - join.covered} points"] * (join.covered < grid.size)
    return ", ".join(words)


def _left_out(run: Run) -> str:
    reasons = dict.fromkeys(run.reading.ignore, "under `ignore`")
    for piece in run.pieces:
        contents = piece.contents
        for name in contents.numbers:
            if name not in run.fields.values():
                why = "without the prefix" if name in piece.fields else "constants"
                reasons.setdefault(name, contents.left_out.get(name, why))
    by_reason = defaultdict(list)
    for name, reason in reasons.items():
        by_reason[reason].append(name)
    return "; ".join(f"{some_of(names)} ({why})" for why, names in by_reason.items()) or "nothing"


def _kinds(words: Mapping[str, str]) -> str:
    """What is said of each variable, with those together of which the same is said."""
    names = defaultdict(list)
    for name, said in words.items():
        names[said].append(name)
    if len(names) == 1:
        return next(iter(names))
    parts = [f"{some_of(some, 3)}: {said}" for said, some in names.items()]
    more = len(parts) - MOST_KINDS
    return "; ".join(parts[:MOST_KINDS]) + f"; and {more} more" * (more > 0)


def some_of(names: Iterable[str], most: int = MOST_NAMES) -> str:
    """The first few, and how many more there are."""
    every = list(names)
    if len(every) <= most + 1:
        return ", ".join(every)
    return f"{', '.join(every[:most])} and {len(every) - most} more"
