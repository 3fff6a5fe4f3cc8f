"""Passes over many fields of runs, in an order that opens each file as seldom as it can."""

import zlib
from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import groupby

import numpy as np

from tlpipe.inputs.runs import Run
from tlpipe.numerics.arrays import Array


def in_reading_order(runs: Sequence[Run], times: Mapping[str, Array]) -> list[tuple[str, int]]:
    """Each field's name with the index of each of its `times`.

    A field is followed through time while it stays in the same files, and then the others catch up.
    """
    stretches = []
    for name, own in times.items():
        files = zip(*(run.files(name, own) for run in runs), strict=True)
        for _, stretch in groupby(enumerate(files), key=lambda pair: pair[1]):
            indices = [index for index, _ in stretch]
            stretches.append((own[indices[0]], [(name, index) for index in indices]))
    stretches.sort(key=lambda stretch: stretch[0])
    return [record for _, records in stretches for record in records]


def varying(run: Run, names: Sequence[str]) -> list[str]:
    """The fields that change in time. One with a single time is taken to."""
    times = {name: run.times[run.has([name], run.times)] for name in names}
    checksums: dict[str, set[int]] = defaultdict(set)
    for name, t in in_reading_order([run], times):
        if len(checksums[name]) < 2:
            values = run.read(name, times[name][t], run.field_at(name, times[name][t]))
            checksums[name].add(zlib.crc32(np.ascontiguousarray(values).data))
    run.close()
    return [name for name in names if len(checksums[name]) > 1 or len(times[name]) == 1]


def differing(a: Run, b: Run, names: Sequence[str]) -> list[str]:
    """The fields that differ between two runs at any time that both have."""
    times = {n: a.times[a.has([n], a.times) & b.has([n], a.times, a.tolerance)] for n in names}
    found = set()
    for name, t in in_reading_order([a, b], times):
        if name not in found:
            like = a.field_at(name, time := times[name][t])
            if differ(a.read(name, time, like), b.read(name, time, like)):
                found.add(name)
    a.close()
    b.close()
    return [name for name in names if name in found]


def differ(a: Array, b: Array) -> bool:
    """Whether two arrays differ anywhere that both have a value."""
    return bool(((a < b) | (a > b)).any())
