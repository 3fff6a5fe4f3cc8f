"""The variables and the times at which runs can be compared, and what does not match."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from tlpipe.errors import InputError
from tlpipe.inputs.arranging import paired_dims
from tlpipe.inputs.grids import Grid
from tlpipe.inputs.passes import differing, varying
from tlpipe.inputs.runs import Run, other_clock
from tlpipe.inputs.times import positions
from tlpipe.numerics.arrays import Array


@dataclass(frozen=True)
class Estimate:
    """Of one member's increment: a sum of runs, each times a factor."""

    terms: Sequence[tuple[float, Run]] = ()
    failure: str = ""  # why it has no terms


@dataclass(frozen=True)
class Member:
    """Two nonlinear runs, and the estimates of their difference by name."""

    control: Run
    perturbed: Run
    estimates: dict[str, Estimate]

    @cached_property
    def runs(self) -> list[Run]:
        terms = (run for estimate in self.estimates.values() for _, run in estimate.terms)
        return list(dict.fromkeys([self.control, self.perturbed, *terms]))

    @cached_property
    def tolerance(self) -> float:
        return max(run.tolerance for run in self.runs)

    def close(self) -> None:
        for run in self.runs:
            run.close()


@dataclass(frozen=True, eq=False)
class Schedule:
    """The times that are scored."""

    lead_times: Array
    times: Array  # (member, lead time)
    present: np.ndarray  # (estimate, lead time, member): false once a run has ended


def changing_fields(members: Sequence[Member], but: Collection[str] = ()) -> list[str]:
    """The fields that vary in time and differ between the two nonlinear runs of any member."""
    first, found = members[0].control, set[str]()
    names = [name for name in first.fields if name not in but and first.field(name).precision]
    for member in members:
        a, b = member.control, member.perturbed
        both = [
            name for name in names if name not in found and name in a.fields and name in b.fields
        ]
        different = differing(a, b, both)
        found.update(varying(a, different))
        found.update(varying(b, [name for name in different if name not in found]))
    return [name for name in names if name in found]


def check_clocks(members: Sequence[Member]) -> None:
    """Refuse runs whose times cannot be matched."""
    first = members[0].control
    for member in members:
        for run in member.runs:
            if run.clock != first.clock:
                raise other_clock(run.source, run.clock, first.source, first.clock)
            if not run.has([], member.perturbed.times, member.tolerance).any():
                raise _no_common_time(run, member.perturbed)


def default_variables(members: Sequence[Member], warnings: list[str]) -> list[str]:
    """The changing fields that all runs have. `warnings` gains a line for each of the others."""
    names = []
    for name in changing_fields(members):
        lacking = [run for member in members for run in member.runs if name not in run.fields]
        if lacking:
            warnings.append(f"{name} is left out, since {lacking[0].source} does not have it.")
        else:
            names.append(name)
    if not names:
        first = members[0]
        fault = "is in all the runs, " * bool(warnings) + "varies in time and differs between"
        raise InputError(
            f"No field {fault} {first.control.source} and {first.perturbed.source}. Check that "
            "these are the two nonlinear runs, and that all runs use the same names. If those "
            "of a linear run have a prefix, give it as `prefix`."
        )
    return names


def check_variables(members: Sequence[Member], names: Sequence[str]) -> None:
    """Refuse a run that lacks one of these fields."""
    for run in (run for member in members for run in member.runs):
        if missing := [name for name in names if name not in run.fields]:
            raise InputError(
                f"{run.source} has no field {' or '.join(missing)} with times. Its fields are "
                f"{', '.join(run.fields) or 'none'}. Correct `variables` or `prefix`, or store it."
            )


def check_tiles(members: Sequence[Member], names: Sequence[str], warnings: list[str]) -> None:
    """Refuse a run that lacks a tile which another has. Ocean models leave out those of land."""
    for member, name in product(members, names):
        joins = {run: tiled[1] for run in member.runs if (tiled := run.joining(name))}
        for run, join in joins.items():
            gap = f"{run.source} has no tile for {join.grid.size - join.covered} points of {name}"
            if any(
                o.grid.size == join.grid.size and o.covered > join.covered for o in joins.values()
            ):
                raise InputError(f"{gap}, and another run has. Give all the tiles.")
            if join.covered < join.grid.size and run is next(iter(joins)):
                warnings.append(f"{gap}, which are left out. Check that they are land.")


def unplaced(members: Sequence[Member], names: Sequence[str]) -> Iterator[str]:
    """Warnings of dimensions that have a coordinate in only one of two runs."""

    def placed(grid: Grid) -> set[str]:
        return {dim for c in grid.coords for dim in c.dims if grid.sizes[dim] > 1}

    def one_sided(ours: Grid, theirs: Grid) -> set[str]:
        paired = paired_dims(theirs, ours)
        return placed(ours) ^ {paired.get(dim, dim) for dim in placed(theirs)}

    for member in members:
        control, *others = member.runs
        for run in others:
            grids = {(control.field(name).grid, run.field(name).grid) for name in names}
            if dims := {dim for pair in grids for dim in one_sided(*pair)}:
                yield (
                    f"Only one of {control.source} and {run.source} has coordinates along "
                    f"{', '.join(sorted(dims))}, so their values there are taken to be in the same "
                    "order. Store the coordinates in both to have that checked."
                )


def schedule(members: Sequence[Member], names: Sequence[str], warnings: list[str]) -> Schedule:
    """Lead times count from the first time that a member's two nonlinear runs share."""
    starts, times = zip(*(_times(member, names, warnings) for member in members), strict=True)
    leads = [own - start for own, start in zip(times, starts, strict=True)]
    within = max(member.tolerance for member in members)
    places = np.array([positions(own, leads[0], 2 * within) for own in leads])
    places = places[:, (places >= 0).all(axis=0)]
    if not places.size:
        raise InputError("The members have no lead time in common. Store them at the same ones.")
    if places.shape[1] < max(map(len, leads)):
        warnings.append(
            f"The members have different lead times. Only the {places.shape[1]} that all have "
            "are scored."
        )
    chosen = np.array([own[at] for own, at in zip(times, places, strict=True)])
    present = [
        [_present(estimate, names, own, member.tolerance) for estimate in member.estimates.values()]
        for member, own in zip(members, chosen, strict=True)
    ]
    lead_times = leads[0][places[0]]
    if members[0].control.clock.calendar:
        lead_times = lead_times.round(9)  # a difference of dates has their rounding
    return Schedule(lead_times, chosen, np.moveaxis(np.array(present), 0, -1))


def _times(member: Member, names: Sequence[str], warnings: list[str]) -> tuple[float, Array]:
    """The start, and the times that all runs have. One that ends early has no score from then."""
    control, perturbed, *others = member.runs
    within, text = member.tolerance, control.clock.text
    times = perturbed.times[perturbed.has(names, perturbed.times)]
    shared = times[control.has(names, times, within)]
    if not shared.size:
        raise _no_common_time(control, perturbed, f" of all of {', '.join(names)}")
    if len(shared) < len(times) or (control.times > shared[-1] + within).any():
        warnings.append(
            f"Only {len(shared)} times, from {text(shared[0])} to {text(shared[-1])}, are in both "
            f"{control.source} ({len(control.times)}) and {perturbed.source} ({len(times)})."
        )
    kept = np.ones(len(shared), bool)
    for run in others:
        stored = run.has(names, shared, within)
        if not stored.any():
            raise _no_common_time(run, perturbed)
        last = shared[stored][-1]
        if (skipped := ~stored & (shared < last)).any():
            kept &= ~skipped
            warnings.append(
                f"{run.source} lacks {skipped.sum()} of the nonlinear runs' times, the first being "
                f"{text(shared[skipped][0])}. No run is scored at those."
            )
        if last < shared[-1]:
            warnings.append(
                f"{run.source} ends at {text(last)}, and the nonlinear runs at {text(shared[-1])}."
            )
    if not kept.any():
        raise InputError("The linear runs have no time in common. Compare them one by one.")
    return shared[0], shared[kept]


def _present(estimate: Estimate, names: Sequence[str], times: Array, within: float) -> np.ndarray:
    stored = [run.has(names, times, within) for _, run in estimate.terms]
    return np.all(stored, axis=0) if stored else np.zeros(len(times), bool)


def _no_common_time(run: Run, other: Run, of: str = "") -> InputError:
    return InputError(
        f"{run.source} and {other.source} have no time{of} in common: the first has {run.span()}, "
        f"and the second {other.span()}. Give runs of the same window, with the same times."
    )
