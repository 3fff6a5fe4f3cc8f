"""All that an assessment found, in one small dataset and in words."""

import numpy as np
import xarray as xr

from tlpipe.assessment.single_steps import FROM_KINKS
from tlpipe.assessment.sweep import BY_NOISE
from tlpipe.derivatives.records import in_words
from tlpipe.derivatives.verdicts import Kind
from tlpipe.scoring.regimes import FACTOR
from tlpipe.scoring.tables import each_run

# Shares of one step's error that the finest quadrature leaves.
MOSTLY_JUMPS = 0.7
WORTH_A_REMARK = 0.2  # more at another size than at the size shown

ADVICE = dict.fromkeys(["round_off", "no_increment"], " Try larger sizes.")
THEN = {  # why a regime is only a lower bound
    "round_off": "then round-off or noise hides it",
    "no_increment": "then the two nonlinear runs coincide",
    "undefined": "then the estimate is zero",
}

# Verdicts under which the tangent's own error may be what a quadrature leaves.
INEXACT = Kind.APPROXIMATE, Kind.TOLERATED, Kind.NOT_TESTED
RESTS_ON = {
    Kind.KINK: "Where there is no derivative, all linear runs rest on the tangent's choice.",
    Kind.NOT_TESTED: "All results but the verdicts rest on a tangent that could not be tested.",
}


def summary(
    derivatives: xr.Dataset, sweep: xr.Dataset, regimes: xr.Dataset, growth: xr.Dataset, name: str
) -> xr.Dataset:
    data = xr.merge([derivatives, regimes, growth.drop_dims("member")], combine_attrs="override")
    # The page speaks of the largest size that did not blow up.
    whole = np.flatnonzero(data["blown_up"] == 0)
    shown = data.isel(size=whole[-1] if whole.size else 0)
    findings = {
        "Tangent": in_words(data["tangent_right"]),
        "Adjoint": in_words(data["adjoint_right"]),
        "Regime": _regime(sweep, shown),
        "Quadrature": _quadrature(shown) + _jumps_at_other_sizes(data["error_from_jumps"], shown),
        "Bilinear": _degree(data),
        "Lyapunov": _lyapunov(data),
        "Singular values": _singular_values(
            data["singular_value"], float(data["optimization_time"])
        ),
    }
    tangent = data["tangent_right"]
    wrong = "" if tangent else "All results but the verdicts rest on the wrong tangent."
    warnings = [
        RESTS_ON.get(tangent.verdict, wrong),
        regimes.attrs["warnings"],
        growth.attrs["warnings"],
    ]
    # The released variables fix the length of `iteration`, so further Gauss points are left out.
    common = sweep.reindex(iteration=data["iteration"]).drop_vars(["iteration", "lead_time"])
    return (
        data.assign(common)
        .drop_attrs(deep=False)
        .assign_attrs(
            title=f"Assessment of {name}",
            members_per_size=regimes.attrs["members_per_size"],
            first_guess=sweep.attrs["first_guess"],
            size_shown=float(shown["size"]),
            findings="\n".join(f"{label}: {text}" for label, text in findings.items()),
            warnings="\n".join(filter(None, warnings)),
            notes=regimes.attrs["notes"],
        )
    )


def _regime(sweep: xr.Dataset, shown: xr.Dataset) -> str:
    """At the size that is shown, and which other sizes have none."""
    size = float(shown["size"])
    last = {run.method: run for run in each_run(sweep.sel(size=size))}
    standard = last["standard"].scores
    if standard["regime"].isnull() and not standard["at_least"]:
        advice = ADVICE.get(standard["ended_by"].item(), "")
        return f"Unknown at size {size:g}. {standard['remark'].item()}{advice}"
    holds = {name: _duration(run.scores, shown) for name, run in last.items()}
    text = (
        f"At size {size:g} the standard TL model holds for {holds['standard']}. Relinearized, it "
        f"holds for {holds['relinearized']} at iteration {last['relinearized'].iteration}; about "
        f"the optimal trajectory, for {holds['optimal']}; and with {last['quadrature'].iteration} "
        f"quadrature points, for {holds['quadrature']}."
    )
    amplitude = shown["standard_amplitude"].dropna("lead_time")
    if (
        standard["ended_by"] != "round_off"
        and amplitude.size
        and not 1 / FACTOR < amplitude[-1] < FACTOR
    ):
        text += (
            f" At t = {float(amplitude['lead_time'][-1]):g} the standard model's amplitude is "
            f"{float(amplitude[-1]):.3g} times the true one."
        )
    ends = sweep["ended_by"].sel(run="standard", iteration=1).drop_sel(size=size)
    if sizes := ", ".join(f"{s:g}" for s in ends["size"].values[ends.isin(list(ADVICE))]):
        text += (
            f" At size {sizes} the increment is lost in round-off or noise before the regime ends."
        )
    return text


def _duration(scores: xr.Dataset, shown: xr.Dataset) -> str:
    """The shorter of one run's regimes in pattern and in amplitude."""
    prefix = "amplitude_" * bool(scores["amplitude_at_least"] < scores["at_least"])
    time, error = (float(scores[prefix + name]) for name in ("at_least", "standard_error"))
    remarks = ["amplitude"] * bool(prefix)
    match scores[f"{prefix}ended_by"].item():
        case "window":
            text = f"over {time:g}"
        case "first_interval":
            text = f"less than one step of {float(shown['time_step']):.3g}"
        case "overflow":
            time = float(scores[f"{prefix}regime"])
            text, remarks = (
                f"{time:.3g}",
                ["blow-up" if time >= shown["blown_up_at"] else "overflow"],
            )
        case ("round_off" | "no_increment" | "undefined") as cause:
            text, remarks = f"at least {time:.3g}", [THEN[cause]]
        case _:
            text = f"{time:.3g}" + f" ± {error:.2g}" * (error > 1e-3 * time)
            remarks += ["noise may have ended it"] * (scores[f"{prefix}remark"] == BY_NOISE).item()
    return text + f" ({'; '.join(remarks)})" * bool(remarks)


def _quadrature(data: xr.Dataset) -> str:
    """At one size."""
    removed, jumps = data["error_removed"].values, float(data["error_from_jumps"])
    if data["hidden_by_noise"]:
        return "Unknown, as the model's round-off or noise hides one step's linearization error."
    if np.isnan(removed[0]) and data["blown_up"]:
        return "Unknown, as every size blew up."
    if np.isnan(removed[0]) and not data["tangent_right"]:
        return "Unknown, as the tangent is wrong."
    if np.isnan(removed[0]):
        return "No linearization error was measured at this size, so there is none to remove."
    shares = [
        f"J = {J} {'removes' if removed[J - 1] >= 0 else 'adds'} {abs(removed[J - 1]):.1%}"
        for J in sorted({1, len(removed)})
    ]
    text = (
        f"Of one step's linearization error, {' and '.join(shares)}, where J is the number of "
        "quadrature points."
    )
    if np.isnan(jumps):
        return f"{text} What is left may be noise."
    if jumps < FROM_KINKS:
        return (
            f"{text} Jumps in the model cause under {FROM_KINKS:.0%} of that error, so a better "
            "trajectory would help."
        )
    is_exact = data["tangent_right"] and data["tangent_right"].verdict not in INEXACT
    cause = "jumps in the model" if is_exact else "the tangent's error, or jumps"
    gain = "would help little" if jumps > MOSTLY_JUMPS else "would help only in part"
    return f"{text} {jumps:.0%} stays because of {cause}, so a better trajectory {gain}."


def _jumps_at_other_sizes(jumps: xr.DataArray, shown: xr.Dataset) -> str:
    """Jumps weigh more as the smooth part of the error shrinks, so one size may not tell all."""
    most = jumps[int(jumps.fillna(0).values.argmax())]
    if most > shown["error_from_jumps"].fillna(0) + WORTH_A_REMARK:
        return f" At size {float(most['size']):g}, though, {float(most):.0%} stays."
    return ""


def _degree(data: xr.Dataset) -> str:
    least, exact = int(data["least_exact_points"]), data["quadrature_exact"].values
    if not least and data["blown_up"].all():
        return "Unknown, as every size blew up."
    if not least and not data["tangent_right"]:
        return "Unknown, as the tangent is wrong."
    if not least and data["tangent_right"].verdict in (Kind.SOLVER, *INEXACT):
        return "Unknown, as the tangent is not known to be exact."
    if np.isnan(exact[0]):
        return "Unknown, as the model's round-off or noise could hide the error of J = 1."
    if least == 1 and data["error_removed"].isnull().all():
        return "Yes, as far as can be seen: no nonlinearity shows above one step's round-off."
    if least == 1:
        return "Yes: J = 1 is exact."
    if least:
        return f"No. The least J that is exact to round-off is {least}."
    if np.isnan(exact).any():
        return (
            f"No. From J = {np.isnan(exact).argmax() + 1} on, noise hides the error that is left."
        )
    return f"No, and no J up to {data.sizes['points']} is exact."


def _lyapunov(data: xr.Dataset) -> str:
    exponent, error = float(data["lyapunov_exponent"]), float(data["lyapunov_error"])
    if not np.isfinite(exponent):
        return f"None: the linear runs {'vanish' if exponent < 0 else 'are not finite'}."
    return f"The leading exponent is {exponent:.3g} ± {error:.1g} per unit of time."


def _singular_values(values: xr.DataArray, time: float) -> str:
    if values.isnull().all():
        return str(values.shortfall)
    listed = ", ".join(f"{value:.3g}" for value in values.values)
    return f"{listed}, at t = {time:.3g}. {values.shortfall}".strip()
