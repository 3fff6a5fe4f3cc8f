"""A program's runs, scored as a comparison."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import xarray as xr

from tlpipe.external.comparison import Scoring, score
from tlpipe.external.matching import Estimate, Member, changing_fields
from tlpipe.inputs.pieces import Reading
from tlpipe.inputs.runs import Run
from tlpipe.methods.quadrature import gauss
from tlpipe.programs.given_files import Starts
from tlpipe.programs.reading import read_run
from tlpipe.programs.runs import check_listed, failure_of, first_lead_time, small_size
from tlpipe.scoring.floor import is_round_off
from tlpipe.storage import cf

# The name of a run, its iteration or number of points, and the indices of its files.
Row = tuple[str, int, Sequence[int]]


def score_program(
    controls: Sequence[Path],
    perturbed: Sequence[Path],
    runs: Sequence[Path],
    estimates: Sequence[Sequence[Row]],
    starts: Sequence[Sequence[str]],
    first_guess: str | None,
    size: float | None,
    reading: Reading,
    scoring: Scoring,
) -> xr.Dataset:
    """At one size, which is the very small one if None. All lists but `runs` are by member."""
    variables = list(scoring.variables or ())
    opened = cache(lambda path, about=None: read_run(path, reading, about))
    pairs = [Starts(start, other, variables, reading) for start, other in starts]
    check_listed(pairs[0], opened(controls[0]), variables)

    def estimate(method: str, iteration: int, files: list[Path], X: Run, size: float) -> Estimate:
        if failure := failure_of(files[0]):
            return Estimate(failure=failure)
        if method == "opposite":
            return Estimate([(1, X), (-1, opened(files[0]))])
        terms = [opened(file, X) for file in files]
        if method == "quadrature":
            return Estimate(list(zip(gauss(iteration)["weights"], terms, strict=True)))
        starts_as_standard = method == "relinearized" and iteration == 1 and first_guess == "zero"
        is_of_size_one = method in ("standard", "floor") or starts_as_standard
        return Estimate([(size if is_of_size_one else 1, terms[0])])

    members, sizes = [], []
    for control, other, rows, pair in zip(controls, perturbed, estimates, pairs, strict=True):
        X = opened(control)
        sizes.append(size or small_size(pair, X))
        found = {
            _label(method, k): estimate(method, k, [runs[i] for i in files], X, sizes[-1])
            for method, k, files in rows
        }
        members.append(Member(X, opened(other), found))
    if scoring.first_lead_time is None:
        scoring = replace(scoring, first_lead_time=first_lead_time(pairs[0], members[0].control))
    methods, iterations, _ = zip(*estimates[0], strict=True)
    is_floor = methods == ("floor",)
    result = score(
        members, scoring, [] if is_floor else _omissions(members, pairs, variables, methods)
    )
    result = result.assign_coords(
        method=result["method"].variable.copy(data=np.array(methods)),
        iteration=result["iteration"].variable.copy(data=np.array(iterations, np.int32)),
        size=cf.variable((), sizes[0], "size of the perturbation, as a share of the given one"),
    )
    return result.assign_attrs(comment=_floor(result), warnings="") if is_floor else result


def _label(method: str, iteration: int) -> str:
    return f"{method} {iteration}" if method in ("relinearized", "quadrature") else method


def _omissions(
    members: Sequence[Member], pairs: Sequence[Starts], variables: list[str], methods: Sequence[str]
) -> list[str]:
    """Warnings of fields that are left out of starts or trajectories."""
    warnings = []
    if unlisted := changing_fields(members, but=variables):
        warnings.append(
            f"These differ between the runs and are not listed under `variables`: "
            f"{', '.join(unlisted)}. A combined trajectory has the control's values of them, which "
            "raises the error if the tangent reads them. List each, with a scale of 0 if it is "
            "not to be measured."
        )
    if unlisted := sorted({name for pair in pairs for name in pair.unlisted()}):
        warnings.append(
            f"These differ between the starts and are not listed under `variables`, so they are "
            f"not perturbed: {', '.join(unlisted)}."
        )
    if "relinearized" in methods:
        control, (_, linear) = members[0].control, members[0].estimates["relinearized 1"].terms[0]
        if lacking := [n for n in variables if n in control.fields and n not in linear.fields]:
            warnings.append(
                f"The tangent command does not write {', '.join(lacking)}, so the trajectories of "
                "the iterates have the control's values of them."
            )
    return warnings


def _floor(result: xr.Dataset) -> str:
    whole = result.sel(variable="all", run="floor")
    later = whole.isel(lead_time=whole["lead_time"].to_numpy() > 0)
    errors = later["relative_error"].mean("member", skipna=False)
    at = f"At a size of {float(result['size']):g}"
    if is_round_off(later["true_norm"], later["round_off"]).any():
        return (
            f"{at} the increment is lost in round-off, so the floor is unknown. Raise floor_size."
        )
    if not errors.size or errors.isnull().any():
        return f"{at} the standard run lacks scores, so the floor is unknown."
    return (
        f"{at}, the standard run keeps a relative error of {float(errors.median()):.2g} (the "
        f"median over time; {float(errors[-1]):.2g} at the end). No better trajectory removes "
        "this floor. Real TL codes have one, from their simplifications and the stored trajectory."
    )
