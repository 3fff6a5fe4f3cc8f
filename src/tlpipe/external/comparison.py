"""Scoring linear runs that are given as files or datasets."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias
from warnings import warn

import numpy as np
import xarray as xr

from tlpipe.errors import InputError
from tlpipe.external import matching, scores
from tlpipe.external.matching import Estimate, Member
from tlpipe.external.members import Sources, members, partners
from tlpipe.external.products import products
from tlpipe.external.runs import Run
from tlpipe.external.shown import shown_fields
from tlpipe.scoring.regimes import THRESHOLD

Names: TypeAlias = str | Sequence[str]
# At the start, a linear run is the perturbation. An error above this there shows a mix-up.
WRONG_START = 0.5


@dataclass(frozen=True)
class Scoring:
    """The keys that `comparisons` and `programs` share: see docs/external.md."""

    variables: Mapping[str, float | None] | Names | None = None
    weights: Mapping[str, Names] | Names | None = None
    threshold: float = THRESHOLD
    show: str | None = None
    first_lead_time: float | None = None


def compare_runs(
    control: Sources,
    perturbed: Sources,
    linear: Mapping[str, Sources] | Sources | None = None,
    *,
    opposite: Sources | None = None,
    variables: Mapping[str, float | None] | Names | None = None,
    weights: Mapping[str, Names] | Names | None = None,
    threshold: float = THRESHOLD,
    show: str | None = None,
    time: str | None = None,
    first_lead_time: float = 0.0,
) -> xr.Dataset:
    """The indices and regimes of each linear run, for each variable and for all.

    A run is a dataset or a path, and a list of them is members or the pieces of one run. The
    arguments are the keys of an entry under `comparisons`: see docs/external.md.
    """
    scoring = Scoring(variables, weights, threshold, show, first_lead_time)
    result = score(matched(control, perturbed, linear, opposite, time), scoring)
    for line in result.attrs["warnings"].splitlines():
        warn(line, stacklevel=2)
    return result


def matched(
    control: Sources,
    perturbed: Sources,
    linear: Mapping[str, Sources] | Sources | None,
    opposite: Sources | None,
    time: str | None,
) -> list[Member]:
    named: dict[Any, Sources]
    if isinstance(linear, xr.Dataset) or not isinstance(linear, Mapping):
        named = {} if linear is None else {"linear": linear}
    else:
        named = dict(linear)
    if not named and opposite is None:
        raise InputError("There is nothing to score. Give `linear`, `opposite` or both.")
    if opposite is not None and "opposite" in named:
        raise InputError("A linear run is called opposite, like the opposite run. Rename it.")
    truths = members(perturbed, "perturbed", time)

    def beside(given: Sources, name: str) -> list[Run]:
        return partners(truths, members(given, name, time), name, shared=name == "control")

    controls = beside(control, "control")
    estimates = {
        name: [Estimate([(1, run)]) for run in beside(given, f"linear.{name}")]
        for name, given in named.items()
    }
    if opposite is not None:
        pairs = zip(controls, beside(opposite, "opposite"), strict=True)
        estimates["opposite"] = [Estimate([(1, X), (-1, run)]) for X, run in pairs]
    return [
        Member(X, Y, {name: each[m] for name, each in estimates.items()})
        for m, (X, Y) in enumerate(zip(controls, truths, strict=True))
    ]


def score(ensemble: Sequence[Member], scoring: Scoring, warnings: Sequence[str] = ()) -> xr.Dataset:
    """Its attribute `warnings` has a line for each, and `comment` says how it was scored."""
    if not 0 < scoring.threshold < 1:
        raise InputError(f"threshold is {scoring.threshold}. Make it between 0 and 1.")
    warnings = list(warnings)
    matching.check_clocks(ensemble)
    if scoring.variables is None:
        scales = dict.fromkeys(matching.default_variables(ensemble, warnings))
    else:
        scales = _measured(scoring.variables)
        matching.check_variables(ensemble, list(scales))
    if scoring.show not in (None, *scales):
        raise InputError(f"show is {scoring.show!r}. Make it one of: {', '.join(scales)}.")
    warnings += matching.unplaced(ensemble, list(scales))
    schedule = matching.schedule(ensemble, list(scales), warnings)
    weights = _weights(ensemble[0].control, scoring.weights, list(scales))
    found = {
        name: [
            products(member, name, weights[name], times, schedule.present[..., m], warnings)
            for m, (member, times) in enumerate(zip(ensemble, schedule.times, strict=True))
        ]
        for name in scales
    }
    noise = [name for name, each in found.items() if all(p.is_round_off for p in each)]
    if scoring.variables is None and len(noise) < len(found):
        for name in (name for name in noise if name != scoring.show):
            warnings.append(f"{name} is left out, since it differs by round-off alone.")
            del found[name], scales[name]
    lead_times = schedule.lead_times + (scoring.first_lead_time or 0)
    result = scores.indices(ensemble[0], found, scales, lead_times)
    result = result.merge(scores.regimes_of(result, ensemble, schedule.present, scoring.threshold))
    result = result.assign(shown_fields(ensemble[0], result, schedule, scoring.show))
    warnings += _wrong_starts(result)
    return result.assign_attrs(
        title="Indices of linear runs",
        comment=" ".join(_comments(ensemble, result, scales, scoring)),
        warnings="\n".join(dict.fromkeys(warnings)),
    )


def _measured(variables: Mapping[str, float | None] | Names) -> dict[str, float | None]:
    scales = variables if isinstance(variables, Mapping) else dict.fromkeys(_listed(variables))
    for name, scale in scales.items():
        if scale is not None and not 0 <= scale < np.inf:
            raise InputError(f"The scale of {name} is {scale}. Make it a positive number, or 0.")
    if not (measured := {name: scale for name, scale in scales.items() if scale != 0}):
        raise InputError("`variables` measures nothing. Give at least one a scale other than 0.")
    return measured


def _weights(
    control: Run, given: Mapping[str, Names] | Names | None, variables: list[str]
) -> dict[str, list[str]]:
    """For each variable, the names of the control's variables that weigh it."""

    def fits(weight: str, variable: str) -> bool:
        dims = {dim for dim, size in control.grid(weight).sizes.items() if size > 1}
        return dims <= set(control.grid(variable).dims)

    if not isinstance(given, Mapping):
        names = _listed(given or [])
        if unused := [name for name in names if not any(fits(name, v) for v in variables)]:
            raise InputError(f"The weights {unused[0]} have dimensions that no variable has.")
        return {variable: [n for n in names if fits(n, variable)] for variable in variables}
    for variable, some in given.items():
        if unfit := [name for name in _listed(some) if not fits(name, variable)]:
            raise InputError(f"The weights {unfit[0]} have dimensions that {variable} has not.")
    return {variable: _listed(given.get(variable, [])) for variable in variables}


def _listed(names: Names) -> list[str]:
    return [names] if isinstance(names, str) else list(names)


def _wrong_starts(result: xr.Dataset) -> list[str]:
    start = result.sel(variable="all").isel(lead_time=0)
    errors = start["relative_error"].where(start["true_norm"] > 0, 0).fillna(0).max("member")
    return [
        f"At the first time, {run} already has a relative error of {error:.2g}. Check that it "
        "starts from the same perturbation, member by member, and that a linear run holds "
        "increments and not whole fields."
        for run, error in zip(errors["run"].values, errors.values, strict=True)
        if error > WRONG_START and start["lead_time"] == 0
    ]


def _comments(
    ensemble: Sequence[Member],
    result: xr.Dataset,
    scales: Mapping[str, float | None],
    scoring: Scoring,
) -> list[str]:
    comments = []
    if scoring.variables is None:
        comments += ["The variables are the fields that vary in time and differ between the runs."]
    if own := [name for name, scale in scales.items() if scale is None]:
        listed = ", ".join(f"{n} {float(result['scale'].sel(variable=n)):.3g}" for n in own)
        comments += [f"Scaled by the root mean square of the true increment: {listed}."]
    if files := max(sum(bool(p.time) for p in member.perturbed.pieces) - 1 for member in ensemble):
        comments += [f"{files + 1} files of perturbed were joined as one run."]
    return comments
