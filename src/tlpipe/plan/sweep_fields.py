"""Which runs of a sweep its figure of fields shows."""

from typing import Any

from tlpipe.config.run_kinds import RUN_KINDS
from tlpipe.errors import InputError
from tlpipe.plan import paths
from tlpipe.plan.sweeps import PlannedPoint, Sweep

MOST_ESTIMATES = 15  # which fill a page


def shown_fields(sweep: Sweep) -> tuple[dict[str, Any], str]:
    """The arguments of the step that gathers the fields, and a note on what they are.

    They are the estimates of one true increment: that of the first point that `fields.point` fits.
    """
    chosen = chosen_points(sweep)
    first = chosen[0].experiment
    if sweep.fields.member >= first["members"]:
        raise InputError(
            f"{sweep.key}.fields.member is {sweep.fields.member}, but the members are counted "
            f"from 0 to {first['members'] - 1}. Make it one of them."
        )
    estimates = {
        _title(point, run): paths.linear(point.folder, run)
        for point in chosen
        if point.experiment["perturbed_in"] == first["perturbed_in"]
        for run in point.experiment["runs"]
    }
    titles = list(estimates)[:MOST_ESTIMATES]
    arguments = {
        "control": paths.control(first["control_in"]),
        "perturbed": paths.perturbed(first["perturbed_in"]),
        "estimates": [estimates[title] for title in titles],
        "titles": titles,
        "member": sweep.fields.member,
    }
    settings = [
        f", {label} = {value}"
        for (path, value), label in zip(chosen[0].swept.items(), chosen[0].labelled, strict=True)
        if path[0] not in ("linear_model", "runs", "threshold")
    ]
    note = (
        f"Experiment {sweep.name}, member {sweep.fields.member}{''.join(settings)}. "
        "Each estimate is that of the last iteration, or of the most quadrature points."
    )
    if len(titles) < len(estimates):
        note += f" These are {len(titles)} of {len(estimates)}; choose others with fields.point."
    return arguments, note


def chosen_points(sweep: Sweep) -> list[PlannedPoint]:
    chosen = sweep.points
    for label, value in sweep.fields.point.items():
        key, swept = f"{sweep.key}.fields.point.{label}", chosen[0].labelled
        if label not in swept:
            remedy = f"Use one of: {', '.join(swept)}" if swept else "Remove it"
            raise InputError(f"{key} is not a swept setting. {remedy}.")
        values = dict.fromkeys(str(point.labelled[label]) for point in chosen)
        chosen = [point for point in chosen if _is_same(point.labelled[label], value)]
        if not chosen:
            raise InputError(f"{key} is {value!r}. Make it one of: {', '.join(values)}.")
    return chosen


def _is_same(swept: object, given: object) -> bool:
    """Values from the command line come as text."""
    try:
        return float(str(swept)) == float(str(given))
    except ValueError:
        return str(swept).lower() == str(given).lower()


def _title(point: PlannedPoint, run: str) -> str:
    """The kind of run, with the swept values that bear on it."""
    values = [
        str(value) if path[-1] == "name" else f"{path[-1]} = {value}"
        for path, value in point.swept.items()
        if path[0] == "linear_model" or path[:2] == ("runs", run)
    ]
    return ", ".join([RUN_KINDS[run].label, *values])
