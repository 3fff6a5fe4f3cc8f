"""The inner products Σ w x y of one member's variable, by time and level, in one pass.

x is the true increment, y an estimate of it, and w the weight of each value that is not missing.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from tlpipe.errors import InputError
from tlpipe.external import grids
from tlpipe.external.matching import Estimate, Member
from tlpipe.external.runs import Run
from tlpipe.numerics.arrays import Array, shown_precision
from tlpipe.scoring.floor import is_round_off

BLOCK = 2**15  # values at once, so that the arithmetic stays in the processor's cache
UNDECLARED_FILL = 1e19  # a value this large that both runs share is a fill value, such as 1e20
# Drying cells or moving ice may take a few values from just one of the runs. More is a blow-up.
MOST_LOST = 0.01
Terms = list[tuple[float, Array]]


@dataclass(frozen=True, eq=False)
class Products:
    """Each is NaN where a run has no value."""

    of_estimates: Array  # (time, estimate, product, level): x·x, y·y, x·y and (y - x)·(y - x)
    of_truth: Array  # (time, product): x·x, the sum of the weights, and r·r for the rounding r

    @property
    def is_round_off(self) -> bool:
        """Whether the true increment is only round-off at every time."""
        return bool(is_round_off(*np.sqrt(self.of_truth[:, [0, 2]].T)).all())


def products(
    member: Member,
    name: str,
    weights: Sequence[str],
    times: Array,
    present: np.ndarray,
    warnings: list[str],
) -> Products:
    """`present` says for each estimate and time whether it has values."""
    control, perturbed = member.control, member.perturbed
    grid = control.grid(name)
    levels = grid.shape[0] if grids.level_dim(grid) else 1
    of_estimates = np.full((len(times), len(member.estimates), 4, levels), np.nan)
    of_truth = np.full((len(times), 3), np.nan)
    precision = max(_precision(run.grid(name)) for run in (control, perturbed))
    estimates = list(member.estimates.values())
    masks: dict[int, np.ndarray | None] = {}
    one_sided, root = np.zeros(len(times)), None

    for t, time in enumerate(times):
        if root is None or set(weights) & set(control.fields):
            root = _root_weights(control, grid, weights, time, levels)
        here = [i for i in range(len(estimates)) if present[i, t]]
        needed = [control, perturbed, *(run for i in here for _, run in estimates[i].terms)]
        read = {run: run.read(name, time, grid).reshape(levels, -1) for run in set(needed)}
        X, Y = read[control], read[perturbed]
        terms = {i: [(factor, read[run]) for factor, run in estimates[i].terms] for i in here}
        for i in (i for i in here if i not in masks):
            masks[i] = _own_mask(X, Y, terms[i])
        with np.errstate(over="ignore", invalid="ignore"):
            of_estimates[t, here], of_truth[t], one_sided[t] = _at_one_time(
                X, Y, root, [(terms[i], masks[i]) for i in here]
            )
        if t == 0:
            values = np.count_nonzero(~np.isnan(X) & ~np.isnan(Y))
        if values and (not of_truth[t, 1] or one_sided[t] - one_sided[0] > MOST_LOST * values):
            of_truth[t], of_estimates[t, :, [0, 2, 3]] = np.nan, np.nan
    member.close()
    if precision:  # a model in single precision may have been stored in double
        precision = max(precision, min(map(shown_precision, (X, Y))))

    both = f"{control.source} and {perturbed.source}"
    if (lost := ~np.isfinite(of_truth[:, 0])).any():
        when = control.clock.text(times[lost][0])
        warnings.append(f"{name} has no score at {when}, where one of {both} loses its values.")
    elif one_sided.any():
        warnings.append(
            f"Up to {one_sided.max():.0f} values of {name} are missing in only one of {both}. They "
            "are left out."
        )
    for i, mask in masks.items():
        if mask is not None:
            warnings.append(
                f"{estimates[i].terms[-1][1].source} marks {mask.sum()} values of {name} as "
                "missing from its start, and the nonlinear runs do not. They are left out of its "
                "score."
            )
    return Products(of_estimates, of_truth * [1, 1, precision**2])


def increment(member: Member, estimate: Estimate | None, name: str, time: float) -> Array:
    """An estimate of a variable at one time, or without one the truth."""
    grid = member.control.grid(name)
    terms = estimate.terms if estimate else [(1, member.perturbed), (-1, member.control)]
    with np.errstate(over="ignore", invalid="ignore"):
        return _combined([(factor, run.read(name, time, grid)) for factor, run in terms])


def _at_one_time(
    control: Array,
    perturbed: Array,
    root: Array,
    estimates: list[tuple[Terms, np.ndarray | None]],
) -> tuple[Array, Array, int]:
    """The products of the estimates and of the truth, and the values that only one run lacks."""
    levels, points = control.shape
    of_estimates, of_truth, one_sided = np.zeros((len(estimates), 4, levels)), np.zeros(3), 0
    width = max(BLOCK // levels, 1)
    is_even = root.shape == (1, 1)
    for start in range(0, points, width):
        block = np.s_[:, start : start + width]
        X = control[block].astype(float)
        x = perturbed[block] - X
        missing = np.isnan(x)
        if not max(np.fmax.reduce(X, None), -np.fmin.reduce(X, None)) < UNDECLARED_FILL:
            missing |= (abs(X) >= UNDECLARED_FILL) & (x == 0)
        if has_gaps := missing.any():
            one_sided += int(np.count_nonzero(np.isnan(X) != np.isnan(perturbed[block])))
        w = None if is_even else root[block]
        _weigh(x, w, missing if has_gaps else None)
        _weigh(X, w, missing if has_gaps else None)
        if w is None:
            weight = x.size - np.count_nonzero(missing)
        else:
            kept = np.where(missing, 0, w) if has_gaps else w
            weight = np.vecdot(kept, kept).sum()
        xx = np.vecdot(x, x)
        of_truth += xx.sum(), weight, np.vecdot(X, X).sum()
        for sums, (terms, mask) in zip(of_estimates, estimates, strict=True):
            y = _combined([(factor, values[block]) for factor, values in terms])
            _weigh(y, w, missing if has_gaps else None)
            own = x
            if mask is not None:
                own, y = np.where(mask[block], 0, x), np.where(mask[block], 0, y)
            sums[:3] += (
                xx if mask is None else np.vecdot(own, own),
                np.vecdot(y, y),
                np.vecdot(own, y),
            )
            y -= own
            sums[3] += np.vecdot(y, y)
    return of_estimates, of_truth, one_sided


def _weigh(values: Array, root: Array | None, missing: np.ndarray | None) -> None:
    if missing is not None:
        np.copyto(values, 0, where=missing)
    if root is not None:
        values *= root


def _combined(terms: Terms) -> Array:
    (factor, values), *others = terms
    total = np.multiply(values, factor, dtype=float)
    for factor, values in others:
        total += np.multiply(values, factor, dtype=float)
    return total


def _own_mask(control: Array, perturbed: Array, terms: Terms) -> np.ndarray | None:
    """Values that an estimate lacks at its first time, as where only it marks the land.

    If that is most of the perturbation, the run has failed, and nothing is excused.
    """
    known, changed = ~np.isnan(control) & ~np.isnan(perturbed), control != perturbed
    mask = known & np.any([np.isnan(values) for _, values in terms], axis=0)
    if mask.sum() == known.sum() or 2 * (mask & changed).sum() > (known & changed).sum():
        return None
    # A fill value that no attribute declares, such as -9999, is the same in all the runs.
    filled = np.all([values == control for _, values in terms], axis=0) & (control != 0)
    if sum(factor for factor, _ in terms):  # or else it cancels
        mask |= filled & ~changed & (abs(control) < UNDECLARED_FILL)
    return mask if mask.any() else None


def _root_weights(
    control: Run, grid: xr.DataArray, names: Sequence[str], time: float, levels: int
) -> Array:
    """√w as (level, point), or a single 1. The named variables replace cos(latitude)."""
    w = np.ones([1] * grid.ndim) if names else grids.latitude_weights(grid)
    for name in names:
        own = control.grid(name)
        values = xr.Variable(own.dims, control.read(name, time, own))
        values = values.squeeze([dim for dim in own.dims if dim not in grid.dims])
        if (values.values < 0).any():
            raise InputError(f"The weights {name} in {control.source} are negative in places.")
        w = w * np.nan_to_num(values.set_dims(grid.dims).values.astype(float))
    if w.size == 1 and w.item() == 1:
        return np.ones((1, 1))
    if levels > 1 and w.shape[0] == 1:  # the same at each level, so hold it once
        row = np.broadcast_to(np.sqrt(w), (1, *grid.shape[1:])).reshape(1, -1)
        return np.broadcast_to(row, (levels, row.size))
    return np.broadcast_to(np.sqrt(w), grid.shape).reshape(levels, -1)


def _precision(field: xr.DataArray) -> float:
    return float(np.finfo(field.dtype).eps) if field.dtype.kind == "f" else 0.0
