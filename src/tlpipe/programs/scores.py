"""A program's runs, scored as a comparison."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from tlpipe.errors import InputError
from tlpipe.external.comparison import Scoring, score
from tlpipe.external.matching import Estimate, Member
from tlpipe.methods.quadrature import gauss
from tlpipe.programs import advice
from tlpipe.programs.differences import WARNING
from tlpipe.programs.reading import read_run
from tlpipe.programs.runs import attribute_of, check_listed, failure_of, small_size
from tlpipe.programs.starts import Starts
from tlpipe.programs.timing import first_lead_time
from tlpipe.storage import cf

# The name of a run, its iteration or number of points, and the indices of its files.
Row = tuple[str, int, Sequence[int]]


def score_program(
    controls: Sequence[Path],
    perturbed: Sequence[Path],
    runs: Sequence[Path],
    estimates: Sequence[Sequence[Row]],
    starts: Sequence[Mapping[str, Any]],
    size: float | None,
    scoring: Scoring,
    first_guess: str | None = None,
    by_differences: bool = False,
    floor_size: float | None = None,
) -> xr.Dataset:
    """Score the runs of one size, which is the very small one if None.

    All lists but `runs` are by member, and `starts` has the arguments of `Starts`. If the runs are
    `by_differences`, the standard one is a nonlinear run of half the floor's size.
    """
    pairs = [Starts(**each) for each in starts]
    opened = cache(lambda path, about=None: read_run(path, pairs[0].reading, about))
    check_listed(pairs[0], opened(controls[0]))
    sizes, members = list[float](), []

    def estimate(method: str, iteration: int, files: list[Path], m: int) -> Estimate:
        X, is_standard = opened(controls[m]), method in ("standard", "floor")
        if failure := failure_of(files[0]):
            return Estimate(failure=failure)
        if method == "opposite":
            return Estimate([(1, X), (-1, opened(files[0]))])
        if by_differences and is_standard:
            factor = sizes[m] / ((floor_size or small_size(pairs[m], X)) / 2)
            return Estimate([(-factor, X), (factor, opened(files[0]))])
        if by_differences:  # we wrote it, with the control's names
            own = read_run(files[0], replace(pairs[m].reading, prefix=""), X)
            return Estimate([(1, own)])
        terms = [opened(file, X) for file in files]
        if method == "quadrature":
            return Estimate(list(zip(gauss(iteration)["weights"], terms, strict=True)))
        is_standard |= method == "relinearized" and iteration == 1 and first_guess == "zero"
        return Estimate([(sizes[m] if is_standard else 1, terms[0])])

    for m, rows in enumerate(estimates):
        sizes.append(size or small_size(pairs[m], opened(controls[m])))
        found = {
            _label(method, k): estimate(method, k, [runs[i] for i in files], m)
            for method, k, files in rows
        }
        members.append(Member(opened(controls[m]), opened(perturbed[m]), found))
    lead_time, doubts = _lead_time(pairs, members, scoring.first_lead_time)
    methods, iterations, _ = zip(*estimates[0], strict=True)
    has_tangent = not by_differences and methods != ("opposite",)
    said = [*doubts, *advice.omissions(members, pairs, methods)]
    said += advice.constants(members[0].control, pairs[0]) if has_tangent else []
    said += filter(None, (attribute_of(path, WARNING) for path in runs))
    result = score(members, replace(scoring, first_lead_time=lead_time), said)
    result = result.assign_coords(
        method=result["method"].variable.copy(data=np.array(methods)),
        iteration=result["iteration"].variable.copy(data=np.array(iterations, np.int32)),
        size=cf.variable((), sizes[0], "size of the perturbation, as a share of the given one"),
    )
    if methods == ("floor",):
        suspects = None if by_differences else pairs[0].passed_whole(members[0].control)
        comment, warning = advice.floor(result, suspects)
        return result.assign_attrs(comment=comment, warnings=warning)
    if by_differences:
        result.attrs["comment"] += " The linear runs are differences of nonlinear runs."
    return result


def _label(method: str, iteration: int) -> str:
    return f"{method} {iteration}" if method in ("relinearized", "quadrature") else method


def _lead_time(
    pairs: Sequence[Starts], members: Sequence[Member], given: float | None
) -> tuple[float, list[str]]:
    """That of the first record, which all members must share, and any doubt about it."""
    leads = [first_lead_time(p, m.control, given) for p, m in zip(pairs, members, strict=True)]
    times = [lead.time for lead in leads]
    if np.ptp(times) > 2 * max(member.tolerance for member in members):
        raise InputError(
            f"The members' first records are from {min(times):g} to {max(times):g} after their "
            "starts. Store all runs at the same lead times, or give each start an entry of its own."
        )
    return times[0], [lead.doubt for lead in leads if lead.doubt][:1]
