"""Which of the given files are members, and which are pieces of one run."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import TypeAlias

import numpy as np
import xarray as xr

from tlpipe.errors import InputError
from tlpipe.external.runs import Piece, Run, varies

Source: TypeAlias = str | Path | xr.Dataset
Sources: TypeAlias = Source | Sequence[Source | Sequence[Source]]

MEMBER_DIMS = "member", "members", "ensemble", "ens", "realization", "number"
LONGEST_GAP = 1.5  # between two pieces of a run, in intervals between their records
RESTART_ROUNDING = 3e-7  # a run may be restarted from a file in single precision


def members(given: Sources, name: str, time: str | None = None) -> list[Run]:
    """The runs, in the order in which they start. A list within the list is one run."""
    items = [given] if isinstance(given, Source) else list(given)
    if not items:
        raise InputError(f"{name} is empty. Give a run.")
    labels = [name] if len(items) == 1 else [f"{name}[{i}]" for i in range(len(items))]
    if all(isinstance(item, Source) for item in items):
        pairs = zip(items, labels, strict=True)
        runs = _sorted_out([p for item, label in pairs for p in _pieces(item, label, time)])
    else:
        runs = []
        for item, label in zip(items, labels, strict=True):
            pieces = _pieces(item, label, time)
            inner = list(dict.fromkeys(p.member for p in pieces if p.member is not None))
            runs += [Run([p for p in pieces if p.member in (m, None)]) for m in inner or [None]]
    starts = np.array([run.times[0] for run in runs])
    return sorted(runs, key=lambda run: (starts < run.times[0] - run.tolerance).sum())


def partners(perturbed: list[Run], others: list[Run], name: str, shared: bool = False) -> list[Run]:
    """For each perturbed run, the one of `others` that goes with it. A control may be `shared`."""
    if shared and len(others) < len(perturbed):
        covering = [[o for o in others if o.has([], run.times).any()] for run in perturbed]
        if len(others) == 1 or all(len(found) == 1 for found in covering):
            return [(found or others)[0] for found in covering]
    if len(others) != len(perturbed):
        raise InputError(
            f"{name} has {_counted(others)}, and perturbed has {_counted(perturbed)}. Give as many "
            "of each. To say which files make one run, put them in a list within the list."
        )
    for run, other in zip(perturbed, others, strict=True):
        if None not in (run.member, other.member) and run.member != other.member:
            raise InputError(
                f"{other.source} does not match {run.source}. Give the same members of each."
            )
    return others


def _counted(runs: list[Run]) -> str:
    listed = "; ".join(f"{run.source}, {run.span()}" for run in runs[:3])
    return f"{len(runs)} member{'s' * (len(runs) > 1)} ({listed}{'; …' * (len(runs) > 3)})"


def _pieces(given: Source | Sequence[Source], name: str, time: str | None) -> list[Piece]:
    """One for each file, or for each member in it."""
    if not isinstance(given, Source):
        if not isinstance(given, Sequence):
            raise InputError(f"{name} is a {type(given).__name__}. Give a Dataset or a path.")
        return [piece for item in given for piece in _pieces(item, name, time)]
    whole = Piece.of(given, name, time)
    dim = next((dim for dim in whole.data.dims if str(dim).lower() in MEMBER_DIMS), None)
    if dim is None:
        return [whole]
    labels = whole.data[dim].to_numpy().tolist()
    return [
        replace(
            whole,
            data=whole.data.isel({dim: labels.index(label)}, drop=True),
            source=f"member {label} of {whole.source}",
            member=label if len(labels) > 1 else None,
        )
        for label in sorted(labels)
    ]


def _sorted_out(pieces: list[Piece]) -> list[Run]:
    """Each piece joins the first run that it does not clash with, and a gap in time ends a run."""
    constants = [piece for piece in pieces if piece.time is None]
    singles = [Run([piece]) for piece in pieces if piece.time]
    groups: list[list[Run]] = []
    for single in singles:
        fitting = (g for g in groups if not any(_clash(single, other) for other in g))
        if (group := next(fitting, None)) is None:
            groups.append(group := [])
        group.append(single)
    runs = [run for group in groups for run in _split_at_gaps(group)]
    return [Run(run + constants) for run in runs or [[]]]


def _clash(a: Run, b: Run) -> bool:
    """Whether they hold a field for the same time, other than where one restarts the other."""
    a, b = (a, b) if a.times[0] <= b.times[0] else (b, a)
    if None not in (a.member, b.member) and a.member != b.member:
        return True
    if b.times[0] > a.times[-1] + a.tolerance:
        return False
    names = [name for name in a.fields if name in b.fields]
    # Files with a variable each may all have a counter, or the like.
    names = [name for name in names if a.grid(name).ndim] or names * (a.fields == b.fields)
    if not names:
        return False
    if b.times[0] <= a.times[0] + a.tolerance or not a.has(names, b.times[:1])[0]:
        return True

    def is_continued(name: str) -> bool:
        end, start = (run.read(name, b.times[0], a.grid(name)) for run in (a, b))
        return np.allclose(end, start, rtol=RESTART_ROUNDING, atol=0, equal_nan=True)

    same = [is_continued(name) for name in names if varies(a, name)]
    a.close()
    b.close()
    return 2 * sum(same) < len(same)  # diagnostics may be empty in a first record


def _split_at_gaps(group: list[Run]) -> list[list[Piece]]:
    group = sorted(group, key=lambda run: run.times[0])
    runs = [[*group[0].pieces]]
    interval = max(np.diff(run.times).max(initial=0) for run in group) or np.inf
    for before, run in pairwise(group):
        if run.times[0] - before.times[-1] > LONGEST_GAP * interval:
            runs.append([])
        runs[-1] += run.pieces
    return runs
