"""All that an assessment found, in one small dataset and in words."""

import numpy as np
import xarray as xr

from tlpipe.methods.derivatives.verdicts import Kind

UNRESOLVED = 0.03  # a share of the error that kinks alone may leave in the finest rule


def summary(
    derivatives: xr.Dataset, regimes: xr.Dataset, growth: xr.Dataset, name: str
) -> xr.Dataset:
    data = xr.merge([derivatives, regimes, growth.drop_dims("member")], combine_attrs="override")
    # The page speaks of the largest size that did not blow up.
    whole = np.flatnonzero(data["blown_up"] == 0)
    shown = data.isel(size=whole[-1] if whole.size else 0)
    values = data["singular_value"]
    findings = {
        "Tangent": _verdict(data["tangent_right"]),
        "Adjoint": _verdict(data["adjoint_right"]),
        "Regime": _regime(shown),
        "Quadrature": _quadrature(shown) + _elsewhere(data["error_from_jumps"], shown),
        "Bilinear": _degree(data),
        "Lyapunov": _lyapunov(data),
        "Singular values": _singular_values(values, float(data["optimization_time"])),
    }
    notes = [regimes.attrs["warnings"], growth.attrs["warnings"]]
    if not data["tangent_right"]:
        notes.insert(0, "All results but the verdicts rest on the wrong tangent.")
    if data["tangent_right"].verdict == Kind.KINK:
        notes.insert(
            0, "Where there is no derivative, all linear runs rest on the tangent's choice."
        )
    return data.drop_attrs(deep=False).assign_attrs(
        title=f"Assessment of {name}",
        members_per_size=regimes.attrs["members_per_size"],
        size_shown=float(shown["size"]),
        findings="\n".join(f"{label}: {text}" for label, text in findings.items()),
        warnings="\n".join(filter(None, notes)),
    )


def _verdict(right: xr.DataArray) -> str:
    kind = right.verdict.capitalize() if right else right.verdict.upper()
    where = "" if right.verdict == Kind.NOT_GIVEN else f": {right.function}"
    return f"{kind}{where}. {right.detail}"


def _regime(data: xr.Dataset) -> str:
    def holds(kind: str, **run: int) -> str:
        pattern = float(data[f"{kind}_regime"].isel(run))
        amplitude = float(data[f"{kind}_amplitude_regime"].isel(run))
        if amplitude < pattern:
            return f"{amplitude:.3g} (amplitude)"
        if pattern == data["blown_up_at"] < np.inf:
            return f"{pattern:.3g} (blow-up)"
        return f"{pattern:.3g}" if pattern < np.inf else f"over {float(data['lead_time'][-1]):g}"

    text = (
        f"At size {float(data['size']):g} the standard TL model holds for {holds('standard')}, "
        f"iteration {data.sizes['iteration']} for {holds('iterated', iteration=-1)}, and "
        f"J = {data.sizes['points']} for {holds('quadrature', points=-1)}."
    )
    factor = data["standard_amplitude_regime"].factor
    amplitude = data["standard_amplitude"].dropna("lead_time")
    if amplitude.size and not 1 / factor < amplitude[-1] < factor:
        text += (
            f" At t = {float(amplitude['lead_time'][-1]):g} the standard model's amplitude is "
            f"{float(amplitude[-1]):.3g} times the true one."
        )
    return text


def _quadrature(data: xr.Dataset) -> str:
    removed, jumps = data["error_removed"].values, float(data["error_from_jumps"])
    if np.isnan(jumps) and data["blown_up"]:
        return "Unknown, as every size blew up."
    if np.isnan(jumps):
        return "No linearization error was measured at this size, so there is none to remove."
    shares = [
        f"J = {J} {'removes' if removed[J - 1] >= 0 else 'adds'} {abs(removed[J - 1]):.1%}"
        for J in sorted({1, len(removed)})
    ]
    text = f"Of one step's linearization error, {' and '.join(shares)}."
    if jumps < UNRESOLVED:
        return f"{text} Under {UNRESOLVED:.0%} is due to jumps, so a better trajectory would help."
    is_exact = data["tangent_right"] and data["tangent_right"].verdict != Kind.APPROXIMATE
    cause = "jumps in the model" if is_exact else "the tangent's error, or jumps"
    gain = "would help little" if jumps > 0.7 else "would help only in part"
    return f"{text} {jumps:.0%} stays because of {cause}, so a better trajectory {gain}."


def _elsewhere(jumps: xr.DataArray, shown: xr.Dataset) -> str:
    """Jumps weigh more as the smooth part of the error shrinks, so one size may not tell all."""
    most = jumps[int(jumps.fillna(0).values.argmax())]
    if most > shown["error_from_jumps"].fillna(0) + 0.2:
        return f" At size {float(most['size']):g}, though, {float(most):.0%} stays."
    return ""


def _degree(data: xr.Dataset) -> str:
    least = int(data["least_exact_points"])
    if not least and data["blown_up"].all():
        return "Unknown, as every size blew up."
    if not least and not data["tangent_right"]:
        return "Unknown, as the tangent is wrong."
    if not least and data["tangent_right"].verdict in (Kind.SOLVER, Kind.APPROXIMATE):
        return "Unknown, as the tangent is not exact."
    if least and data["error_removed"].isnull().all():
        return "Yes, as far as can be seen: no nonlinearity shows above one step's round-off."
    if least > 1:
        return f"No. The least J that is exact to round-off is {least}."
    return (
        "Yes: J = 1 is exact." if least else f"No, and no J up to {data.sizes['points']} is exact."
    )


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
