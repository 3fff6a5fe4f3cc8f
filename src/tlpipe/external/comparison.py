"""Scoring linear runs that are given as files or datasets."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from tlpipe.errors import InputError
from tlpipe.external import matching, scores
from tlpipe.external.matching import Estimate, Member
from tlpipe.external.products import products
from tlpipe.external.shown import shown_fields
from tlpipe.inputs import layout
from tlpipe.inputs.members import Sources, members, partners
from tlpipe.inputs.pieces import Reading
from tlpipe.inputs.runs import Run
from tlpipe.inputs.weights import Choice, Names, Weight, listed, weights
from tlpipe.scoring.regimes import THRESHOLD

# At the start, a linear run is the perturbation. An error above this there shows a mix-up.
WRONG_START = 0.5


@dataclass(frozen=True)
class Scoring:
    """The keys that `comparisons` and `programs` share: see docs/external.md."""

    variables: Mapping[str, float | None] | Names | None = None
    weights: Choice = None
    threshold: float = THRESHOLD
    show: str | None = None
    first_lead_time: float | None = None


def matched(
    control: Sources,
    perturbed: Sources,
    linear: Mapping[str, Sources] | Sources | None,
    opposite: Sources | None,
    reading: Reading,
) -> list[Member]:
    """Each perturbed run, with the control and the estimates that go with it."""
    named: dict[Any, Sources]
    if isinstance(linear, xr.Dataset) or not isinstance(linear, Mapping):
        named = {} if linear is None else {"linear": linear}
    else:
        named = dict(linear)
    if not named and opposite is None:
        raise InputError("There is nothing to score. Give `linear`, `opposite` or both.")
    if opposite is not None and "opposite" in named:
        raise InputError("A linear run is called opposite, like the opposite run. Rename it.")
    truths = members(perturbed, "perturbed", reading)

    def beside(given: Sources, name: str) -> list[Run]:
        return partners(truths, members(given, name, reading), name, shared=name == "control")

    controls = beside(control, "control")
    estimates = {}
    for name, given in named.items():
        pairs = zip(controls, beside(given, f"linear.{name}"), strict=True)
        estimates[name] = [Estimate([(1, run.as_increments(X))]) for X, run in pairs]
    if opposite is not None:
        pairs = zip(controls, beside(opposite, "opposite"), strict=True)
        estimates["opposite"] = [Estimate([(1, X), (-1, run)]) for X, run in pairs]
    return [
        Member(X, Y, {name: each[m] for name, each in estimates.items()})
        for m, (X, Y) in enumerate(zip(controls, truths, strict=True))
    ]


def score(ensemble: Sequence[Member], scoring: Scoring, warnings: Sequence[str] = ()) -> xr.Dataset:
    """The result of `compare_runs`, with a line of its attribute `warnings` for each.

    Its `layout` says how the runs were read, and its `comment` how they were scored.
    """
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
    matching.check_tiles(ensemble, list(scales), warnings)
    warnings += matching.unplaced(ensemble, list(scales))
    schedule = matching.schedule(ensemble, list(scales), warnings)
    chosen = [weights(m.control, list(scales), scoring.weights, warnings) for m in ensemble]
    by_member = [
        products(member, chosen[m], schedule.times[m], schedule.present[..., m])
        for m, member in enumerate(ensemble)
    ]
    found = {name: [each[name] for each in by_member] for name in scales}
    warnings += [line for each in found.values() for p in each for line in p.warnings()]
    noise = [name for name, each in found.items() if all(p.is_round_off for p in each)]
    if scoring.variables is None and len(noise) < len(found):
        for name in (name for name in noise if name != scoring.show):
            warnings.append(f"{name} is left out, since it differs by round-off alone.")
            del found[name], scales[name]
    lead_times = schedule.lead_times + (scoring.first_lead_time or 0)
    result = scores.indices(ensemble[0], found, scales, lead_times)
    result = result.merge(scores.regimes_of(result, ensemble, schedule.present, scoring.threshold))
    result = result.assign(shown_fields(ensemble[0], result, schedule, list(scales), scoring.show))
    warnings += [note for member in ensemble for run in member.runs for note in run.notes]
    warnings += _wrong_starts(result)
    return result.assign_attrs(
        title="Indices of linear runs",
        comment=" ".join(_comments(ensemble[0].control, result, scales, scoring, chosen[0])),
        layout=_layout(ensemble, chosen[0], scoring.weights),
        warnings="\n".join(dict.fromkeys(warnings)),
    )


def _measured(variables: Mapping[str, float | None] | Names) -> dict[str, float | None]:
    scales = variables if isinstance(variables, Mapping) else dict.fromkeys(listed(variables))
    for name, scale in scales.items():
        if scale is not None and not 0 <= scale < np.inf:
            raise InputError(f"The scale of {name} is {scale}. Make it a positive number, or 0.")
    if not (measured := {name: scale for name, scale in scales.items() if scale != 0}):
        raise InputError("`variables` measures nothing. Give at least one a scale other than 0.")
    return measured


def _layout(ensemble: Sequence[Member], chosen: Mapping[str, Weight], given: Choice) -> str:
    """That of the control, and then the lines in which other runs differ from it."""
    control = layout.layout(list(dict.fromkeys(m.control for m in ensemble)), chosen, given)
    others = {"perturbed": [member.perturbed for member in ensemble]}
    for name in ensemble[0].estimates:
        others[name] = [run for m in ensemble for _, run in m.estimates[name].terms[-1:]]
    lines = [layout.text(control)]
    for name, runs in others.items():
        own = layout.layout(runs, {}, given) if runs else {}
        lines += [
            f"{heading} of {name}: {line}"
            for heading, line in own.items()
            if heading not in ("Files", "Weights") and line != control[heading]
        ]
    return "\n".join(lines)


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
    control: Run,
    result: xr.Dataset,
    scales: Mapping[str, float | None],
    scoring: Scoring,
    chosen: Mapping[str, Weight],
) -> list[str]:
    comments = []
    if scoring.variables is None:
        comments += ["The variables are the fields that vary in time and differ between the runs."]
    if others := [name for name in control.fields if name not in scales]:
        comments += [f"Not measured: {layout.some_of(others)}."]
    used = dict(zip(scales, result["scale"].values[1:], strict=True))
    if own := [f"{name} {used[name]:.3g}" for name, scale in scales.items() if scale is None]:
        comments += [
            f"Scaled by the root mean square of the true increment: {layout.some_of(own)}."
        ]
    if not scoring.weights and layout.are_from_areas(chosen.values()):
        comments += [f"{layout.FROM_AREAS}."]
    return comments or ["All fields are measured, with the given scales."]
