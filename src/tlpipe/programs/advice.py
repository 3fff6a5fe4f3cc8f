"""What the scores of a program say of its set-up."""

from collections.abc import Sequence

import xarray as xr

from tlpipe.external.matching import Member, changing_fields
from tlpipe.inputs.layout import some_of
from tlpipe.inputs.runs import Run
from tlpipe.programs.starts import Starts
from tlpipe.scoring.floor import is_round_off

LARGE_FLOOR = 0.2  # the relative error above which a mistake is likelier than a simplification


def omissions(
    members: Sequence[Member], pairs: Sequence[Starts], methods: Sequence[str]
) -> list[str]:
    """Warnings of fields that are left out of starts or trajectories."""
    warnings, variables = [], pairs[0].variables
    if unlisted := changing_fields(members, but=variables):
        warnings.append(
            f"These differ between the runs and are not listed under `variables`: "
            f"{', '.join(unlisted)}. A combined trajectory has the control's values of them, which "
            "raises the error if the program reads them. List each, with a scale of 0 if it is "
            "not to be measured."
        )
    if unlisted := sorted({name for pair in pairs for name in pair.unlisted()}):
        warnings.append(
            f"These differ between the starts and are not listed under `variables`, so they are "
            f"not perturbed: {', '.join(unlisted)}."
        )
    if whole := sorted({name for pair in pairs for name in pair.whole_fields()}):
        warnings.append(
            f"The `increment` of {', '.join(whole)} is much like the start itself. If that file "
            "holds whole fields, give it as `perturbed_start`."
        )
    if "relinearized" in methods:
        control, (_, linear) = members[0].control, members[0].estimates["relinearized 1"].terms[0]
        if lacking := [n for n in variables if n in control.fields and n not in linear.fields]:
            warnings.append(
                f"The tangent command does not write {', '.join(lacking)}, so the trajectories of "
                "the iterates have the control's values of them."
            )
    return warnings


def constants(control: Run, starts: Starts) -> list[str]:
    """A warning of the fields that are stored as the state is, and reach the tangent whole."""
    fields = {*control.fields, *starts.start.fields}
    if not (names := [name for name in starts.passed_whole(control) if name in fields]):
        return []
    return [
        f"These are constant and are not listed under `variables`, so {{perturbation}} has their "
        f"whole values, and not zero: {', '.join(names)}. If the tangent takes one for an "
        "increment, list it, with a scale of 0 if it is not to be measured. If it is a mask or a "
        "grid that must stay, put it under `ignore`."
    ]


def floor(result: xr.Dataset, passed_whole: Sequence[str] | None) -> tuple[str, str]:
    """A comment on the floor in these scores, and a warning if it is large.

    `passed_whole` are the variables that the tangent gets as the start has them, or None if the
    tangent is by differences.
    """
    whole = result.sel(variable="all", run="floor")
    later = whole.isel(lead_time=whole["lead_time"].to_numpy() > 0)
    errors = later["relative_error"].mean("member", skipna=False)
    at = f"At a size of {float(result['size']):g}"
    if is_round_off(later["true_norm"], later["round_off"]).any():
        lost = f"{at} the increment is lost in round-off, so the floor is unknown."
        if passed_whole is None:
            return lost, "The differences are too small to be more than noise. Raise floor_size."
        return f"{lost} Raise floor_size.", ""
    if not errors.size or errors.isnull().any():
        return f"{at} the standard run lacks scores, so the floor is unknown.", ""
    median, last = float(errors.median()), float(errors[-1])
    found = (
        f"{at}, the standard run keeps a relative error of {median:.2g} (the median over time; "
        f"{last:.2g} at the end)."
    )
    if max(median, last) <= LARGE_FLOOR:
        if passed_whole is None:
            return f"{found} This floor is the error of the differences themselves.", ""
        usual = "Real TL codes have one, from their simplifications and the stored trajectory."
        return f"{found} No better trajectory removes this floor. {usual}", ""
    if passed_whole is None:
        remedy = (
            "Check that the program gives the same run twice, and stores all its digits. Raise "
            "floor_size against noise, or lower it for a long window."
        )
    else:
        remedy = (
            "Check that both commands have the same settings, and that the tangent reads and "
            "writes increments. For a long window, lower floor_size."
        )
    if passed_whole:
        remedy += (
            f" {{perturbation}} has the start's whole values of {some_of(list(passed_whole))}: "
            "list under `variables` any that the tangent takes for an increment."
        )
    large = f"The floor reaches {max(median, last):.2g}, so the set-up is probably wrong."
    return found, f"{large} {remedy}"
