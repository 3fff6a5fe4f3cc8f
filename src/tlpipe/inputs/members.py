"""Which of the given files are members, and which are pieces of one run."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from os import PathLike, fspath
from typing import Any, TypeAlias

import numpy as np
import xarray as xr

from tlpipe.errors import InputError
from tlpipe.inputs.arranging import arrangement, same_place
from tlpipe.inputs.finding import find_runs, in_natural_order
from tlpipe.inputs.pieces import Piece, Reading, pieces_of
from tlpipe.inputs.runs import Run, agree, are_other_tiles
from tlpipe.inputs.times import tolerance

Given: TypeAlias = str | PathLike[str] | xr.Dataset
Sources: TypeAlias = Given | Sequence[Given | Sequence[Given]]

LONGEST_GAP = 1.5  # between two pieces of a run, in intervals between their records
OF_CUBES = re.compile(r"grid_xt|xaxis_1|Xdim")  # dimensions of FV3 and GEOS
NESTED = "Give each member as a list within the list, or say `files: members` if each file is one."


def members(given: Sources, name: str, reading: Reading, are_states: bool = False) -> list[Run]:
    """The runs, in the order in which they start. A list within the list is one run.

    States need no time, and stay in the order in which they are stored.
    """
    items = [given] if isinstance(given, str | PathLike | xr.Dataset) else given
    if not isinstance(items, Sequence) or not items:
        raise InputError(f"{name} is {given!r}. Give a path, a Dataset or a list of them.")
    labels = [name] if len(items) == 1 else [f"{name}[{i}]" for i in range(len(items))]
    files = [
        _files(item, label, reading, are_states) for item, label in zip(items, labels, strict=True)
    ]
    pieces = [piece for item in files for file in item for piece in file]
    if not reading.time and (lead := _lead_across_files(pieces)):
        return members(given, name, replace(reading, time=lead), are_states)
    _find_constants(pieces)
    if all(p.start is None or _is_analysis(p) for p in pieces if p.fields):
        for piece in pieces:  # analyses are each their own start
            piece.start = None
    if any(isinstance(item, list | tuple) for item in items):
        groups = [run for item in files for run in _one_run([p for file in item for p in file])]
    elif reading.files == "members":
        constants = [piece for piece in pieces if not piece.fields]
        each = ([p for p in file if p.fields] for item in files for file in item)
        groups = [run for file in each if file for run in _one_run(file + constants)] or [pieces]
    else:
        groups = _one_run(pieces) if reading.files == "tiles" else _sorted_out(pieces)
    runs = [Run(group) for group in groups]
    if are_states:
        return sorted(runs, key=lambda run: pieces.index(run.pieces[0]))
    for run in runs:
        _check(run)
    starts = np.array([run.times[0] for run in runs])
    earlier = [
        (starts < start - run.tolerance).sum() for start, run in zip(starts, runs, strict=True)
    ]
    return [runs[i] for i in np.argsort(earlier, kind="stable")]


def partners(perturbed: list[Run], others: list[Run], name: str, shared: bool = False) -> list[Run]:
    """For each perturbed run, the one of `others` that goes with it. A control may be `shared`."""
    if shared and len(others) < len(perturbed):
        covering = [[o for o in others if _covers(o, run)] for run in perturbed]
        if len(others) == 1 or all(len(found) == 1 for found in covering):
            return [(found or others)[0] for found in covering]
    if len(others) != len(perturbed):
        raise InputError(
            f"{name} has {_counted(others)}, and perturbed has {_counted(perturbed)}. Give as many "
            "of each. To say which files make one run, put them in a list within the list; and to "
            "say whether a dimension holds members, list it under `dimensions`."
        )
    ours, theirs = ([(run.label, run.start) for run in runs] for runs in (perturbed, others))
    if len(set(ours)) == len(ours) and set(ours) == set(theirs):
        return [others[theirs.index(key)] for key in ours]
    for run, other in zip(perturbed, others, strict=True):
        are_labelled = all(r.pieces[0].is_one_of_several for r in (run, other))
        if are_labelled and len(run.label) == len(other.label) and run.label != other.label:
            raise InputError(
                f"{other.source} does not match {run.source}. Give the same members of each, or "
                "pair them by their order by listing their labels under `ignore`."
            )
    return others


def _covers(control: Run, run: Run) -> bool:
    if control.start is not None and run.start is not None:
        return abs(control.start - run.start) <= run.tolerance
    return bool(control.has([], run.times).any())


def _counted(runs: list[Run]) -> str:
    listed = "; ".join(f"{run.source}, {run.span()}" for run in runs[:3])
    return f"{len(runs)} member{'s' * (len(runs) > 1)} ({listed}{'; …' * (len(runs) > 3)})"


def _files(given: Any, name: str, reading: Reading, are_states: bool) -> list[list[Piece]]:
    """The pieces of each file or dataset."""
    if isinstance(given, xr.Dataset):
        return [pieces_of(given, name, reading, are_states)]
    if isinstance(given, str | PathLike):
        return [
            pieces_of(path, name, reading, are_states) for path in find_runs(name, [fspath(given)])
        ]
    if not isinstance(given, Sequence) or not given:
        raise InputError(f"{name} is a {type(given).__name__}. Give a Dataset or a path.")
    return [file for item in given for file in _files(item, name, reading, are_states)]


def _lead_across_files(pieces: list[Piece]) -> str | None:
    """A file with many dates and one lead is a series, unless other files have other leads."""
    times = [piece.contents.times for piece in pieces if piece.contents.times]
    leads = {axis.sole_lead for axis in times if axis.sole_lead}
    has_others = len(leads) > 1 or any(axis.starts is not None for axis in times)
    return min(leads)[0] if leads and has_others else None


def _is_analysis(piece: Piece) -> bool:
    return piece.start is not None and abs(piece.span[1] - piece.start) < 1e-6


def _find_constants(pieces: list[Piece]) -> None:
    """A file of the grid may have one dummy time. No field of it has any other."""
    times: dict[str, set[float]] = defaultdict(set)
    for piece in (piece for piece in pieces if piece.fields):
        for name in _spatial(piece):
            times[name].update(piece.span)
    timed = [(p, p.contents.times.clock) for p in pieces if p.fields and p.contents.times]
    lasting = {piece for piece, _ in timed if any(len(times[name]) > 1 for name in _spatial(piece))}
    dated = {clock for _, clock in timed if clock.calendar}
    for piece, clock in timed:
        is_single = piece.span[0] == piece.span[1] and piece.start is None
        is_undated = dated and not clock.calendar
        if is_single and (is_undated or (lasting and piece not in lasting and _spatial(piece))):
            piece.make_constant()


def _spatial(piece: Piece) -> list[str]:
    """Its fields, less counters and the like, which files with a variable each may all have."""
    variables, where = piece.source.variables, piece.where(0)
    return [name for name in piece.fields if not where.keys() >= set(variables[name].dims)]


def _by_member(pieces: list[Piece], by_start: bool) -> list[list[Piece]]:
    """By what the files say. A piece that says nothing goes with all, unless it is a rival."""
    timed = [piece for piece in pieces if piece.fields] or pieces

    def key(piece: Piece) -> tuple[Any, ...]:
        is_told = piece.start is not None and (by_start or piece.is_one_of_several)
        return piece.label, (piece.start,) * is_told

    groups = defaultdict(list)
    for piece in timed:
        groups[key(piece)].append(piece)
    for vague in list(groups):
        exact = [
            k
            for k in groups
            if k != vague and all(v in ((), w) for v, w in zip(vague, k, strict=True))
        ]
        if exact and not any(_clash(a, b) for a in groups[vague] for b in groups[exact[0]]):
            shared = groups.pop(vague)
            for other in exact:
                groups[other] += shared
    if any(piece.is_one_of_several for piece in timed):  # and not in the order of a list of files
        return [groups[k] for k in sorted(groups, key=lambda k: _sortable(k[0]))]
    return list(groups.values())


def _sortable(label: tuple[tuple[int, Any], ...]) -> list[tuple[Any, ...]]:
    return [(count, isinstance(value, str), value) for count, value in label]


def _with_constants(group: list[Piece], pieces: list[Piece]) -> list[Piece]:
    labels = (), group[0].label
    constants = (p for p in pieces if not p.fields and p not in group)
    return group + [p for p in constants if p.label in labels or not p.is_one_of_several]


def _one_run(pieces: list[Piece]) -> list[list[Piece]]:
    """Files that are said to be one run, but for the members that they label.

    Rivals that differ from the start, with nothing to place them, can only be alike tiles.
    """
    runs = _by_member(pieces, by_start=False)
    for run in runs:
        groups = _first_fit(run) if run[0].fields else []
        if len(groups) < 2 or len({_outline(group) for group in groups}) > 1:
            continue
        a, b = groups[0][0], groups[1][0]
        grids = [a.grid(name) for name in _spatial(a)]
        is_placed = any(c.kind in ("lat", "lon") for grid in grids for c in grid.coords)
        if a.contents.reading.files == "tiles" or not (
            is_placed or a.contents.reading.repeated or _agreeing(a, b, a.span[0]) == 1
        ):
            for number, group in enumerate(groups):
                for piece in group:
                    piece.tile = (*piece.tile, number)
    return [_with_constants(run, pieces) for run in runs]


def _sorted_out(pieces: list[Piece]) -> list[list[Piece]]:
    """Each piece joins the first run that it does not clash with, and a gap in time ends a run."""
    if not any(piece.fields for piece in pieces):
        return _by_member(pieces, by_start=True)
    runs = []
    for member in _by_member(pieces, by_start=True):
        groups = _first_fit(member)
        if not len(groups) % 6 and any(map(OF_CUBES.fullmatch, member[0].source.sizes)):
            raise InputError(
                f"{member[0].name} and others like it may be members, or the faces of a cubed "
                "sphere. Say which with `files: members` or `files: tiles`."
            )
        if 1 < len(groups) < len(member):
            by_name = _first_fit(sorted(member, key=lambda p: in_natural_order(p.source.name)))
            if len({_outline(group)[1:] for group in groups}) > 1 or (
                set(map(frozenset, groups)) != set(map(frozenset, by_name))
            ):
                raise InputError(
                    f"{groups[0][0].name} and {groups[1][0].name} hold the same fields for the "
                    f"same time, and it is not clear which other files go with each. {NESTED}"
                )
        runs += [run for group in groups for run in _split_at_gaps(group)]
    order = {piece: i for i, piece in enumerate(pieces)}
    if any(piece.is_one_of_several for piece in pieces):  # the files in their order, then labels
        firsts = {p.source.name: order[p] for p in reversed(pieces)}
        order = {piece: firsts[piece.source.name] for piece in pieces}
    runs.sort(key=lambda run: min(map(order.__getitem__, run)))
    return [_with_constants(run, pieces) for run in runs]


def _first_fit(pieces: list[Piece]) -> list[list[Piece]]:
    groups: list[list[Piece]] = []
    for piece in pieces:
        fitting = (group for group in groups if not any(_clash(piece, p) for p in group))
        if (group := next(fitting, None)) is None:
            groups.append(group := [])
        group.append(piece)
    return groups


def _outline(group: list[Piece]) -> tuple[object, ...]:
    """Its first time, and how many records it has."""
    records = sum(np.isfinite(piece.times).sum() * len(_spatial(piece)) for piece in group)
    return min(piece.span[0] for piece in group), records


def _clash(a: Piece, b: Piece) -> bool:
    """Whether they hold a field for one time and place, other than where one restarts the other."""
    if not (a.fields and b.fields):
        return False
    a, b = (a, b) if a.span[0] <= b.span[0] else (b, a)
    assert a.contents.times and b.contents.times
    rounding = a.contents.times.rounding + b.contents.times.rounding
    if are_other_tiles(a, b) or b.span[0] > a.span[1] + max(rounding, 1e-3 * np.ptp(a.span)):
        return False
    if not (
        names := [n for n in _spatial(a) if n in b.fields] or a.fields * (a.fields == b.fields)
    ):
        return False
    name = max(names, key=lambda name: len(a.source.variables[name].dims))
    if not same_place(*(grids := (a.grid(name), b.grid(name)))):
        if all(grid.horizontal.coords or grid.horizontal == grids[0].horizontal for grid in grids):
            return any(c.moves for c in grids[0].coords) and a.span[0] != b.span[0]
        if a.contents.reading.files is None and not a.tile:
            raise InputError(
                f"{name} has the dimensions {grids[0]} in {a.name} and {grids[1]} in {b.name}, and "
                "no coordinates. Say what these are with `files: tiles` or `files: members`."
            )
        return False
    if b.span[0] <= a.span[0] + rounding:
        return True
    # Diagnostics may be empty in a first record.
    return not a.contents.reading.repeated and _agreeing(a, b, b.span[0]) < 0.5


def _agreeing(a: Piece, b: Piece, time: float) -> float:
    """The share of the fields that change in `a`, in which the two agree at this time."""
    assert a.contents.times
    within = tolerance(np.sort(a.times[np.isfinite(a.times)]), a.contents.times.rounding)
    i, j = (int(np.nanargmin(abs(piece.times - time))) for piece in (a, b))
    if abs(a.times[i] - b.times[j]) > within:
        return 0
    other, same = int(np.nanargmax(abs(a.times - time))), []
    for name in (name for name in a.fields if name in b.fields):
        if same_place(grid := a.grid(name, i), b.grid(name, j)) and grid.dims:
            ours = a.record(name, i, are_increments=True)
            if other == i or not agree(ours, a.record(name, other, are_increments=True)):
                theirs = arrangement(b.grid(name, j), grid)(b.record(name, j, are_increments=True))
                step = max(piece.source.variables[name].packing.step for piece in (a, b))
                same.append(agree(ours, theirs, step))
    a.contents.close()
    b.contents.close()
    return float(np.mean(same)) if same else 1


def _split_at_gaps(group: list[Piece]) -> list[list[Piece]]:
    group = sorted(group, key=lambda piece: piece.span[0])
    steps = (np.diff(np.sort(p.times[np.isfinite(p.times)])).max(initial=0) for p in group)
    runs, end, interval = [[group[0]]], group[0].span[1], max(steps) or np.inf
    for piece in group[1:]:
        if piece.span[0] - end > LONGEST_GAP * interval and piece.start is None:
            runs.append([])
        runs[-1].append(piece)
        end = max(end, piece.span[1])
    if 1 < len(runs) < len(group) and len({_outline(run)[1:] for run in runs}) > 1:
        raise InputError(
            f"There is a gap in time before {runs[1][0].name}, so a file may be missing, or "
            f"another member may start there. {NESTED}"
        )
    return runs


def _check(run: Run) -> None:
    """Say what the run leaves out."""
    if not run.fields:
        raise InputError(
            f"{run.source} has no times, and runs are matched by their times. Add a time "
            "coordinate, or name the variable that has the times with `time`."
        )
    for piece in run.pieces:
        times, notes = piece.contents.times, run.notes
        if piece.fields and times and (unwritten := int(np.isnan(times.values.values).sum())):
            notes[f"{piece.source.name} has {unwritten} records without a time, left out."] = None
        lost = [n for n in piece.contents.numbers if n in run.fields and not piece.fields]
        if lost and not times and piece.source.variables[lost[0]].dims:
            notes[f"{piece.name} has {lost[0]} but no time, so that is left out."] = None
    steps = np.diff(run.times)
    if steps.size and run.rounding > steps.min() / 10:
        run.notes[
            f"The times of {run.source} are rounded by much of the interval between them, and so "
            "are the lead times. Name exact ones with `time`."
        ] = None
    ends = {piece.span[1] for piece in run.pieces if piece.fields}
    for time, before, gap, after in zip(run.times[1:], steps, steps[1:], steps[2:], strict=False):
        if gap > LONGEST_GAP * max(before, after) and time in ends:
            run.notes[
                f"{run.source} are taken as one run, across a gap after {run.clock.text(time)}. "
                f"{NESTED}"
            ] = None
