"""The inner products Σ w x y of one member's variables, by time and level, in one pass.

x is the true increment, y an estimate of it, and w the weight of each value that is not missing.
"""

from collections.abc import Callable, Mapping
from functools import cache

import numpy as np

from tlpipe.external.matching import Estimate, Member
from tlpipe.inputs.passes import in_reading_order
from tlpipe.inputs.runs import Field, Run
from tlpipe.inputs.weights import Weight
from tlpipe.numerics.arrays import Array, shown_precision
from tlpipe.scoring.floor import is_round_off

BLOCK = 2**15  # values at once, so that the arithmetic stays in the processor's cache
UNDECLARED_FILL = 1e19  # a value this large that both runs share is a fill value, such as 1e20
# Drying cells or moving ice may take a few values from just one of the runs. More is a blow-up.
MOST_LOST = 0.01
SINGLE = float(np.finfo(np.float32).eps)
Terms = list[tuple[float, Array]]


class Products:
    """The products of one variable, which are added in the order of time. NaN stands for no value.

    of_estimates  (time, estimate, product, level): x·x, y·y, x·y and (y - x)·(y - x)
    of_truth      (time, product): x·x, the sum of the weights, and X·X for the control X
    packing       (time, 1 + estimate): r·r for the error r that packing leaves in x and in each y
    """

    def __init__(self, member: Member, name: str, times: Array, present: np.ndarray) -> None:
        self._member, self._name, self._times, self._present = member, name, times, present
        self._estimates = list(member.estimates.values())
        grid = member.control.field(name).grid
        self._levels = grid.shape[0] if grid.level else 1
        self.of_estimates = np.full((len(times), len(self._estimates), 4, self._levels), np.nan)
        self.of_truth = np.full((len(times), 3), np.nan)
        self.packing = np.zeros((len(times), 1 + len(self._estimates)))
        self._precision = max(r.field(name).precision for r in (member.control, member.perturbed))
        self._masks: dict[int, np.ndarray | None] = {}
        self._one_sided = np.zeros(len(times))  # how many values only one nonlinear run lacks
        self._count = 0  # of the values at the first time

    @property
    def rounding(self) -> Array:
        """r·r by time, for the rounding r of one state of the model."""
        return self.of_truth[:, 2] * self._precision**2

    @property
    def is_round_off(self) -> bool:
        """Whether the true increment is only round-off at every time."""
        noise = np.sqrt(self.rounding + self.packing[:, 0])
        return bool(is_round_off(np.sqrt(self.of_truth[:, 0]), noise).all())

    def add(self, t: int, like: Field, root: Array) -> None:
        """Read the records of the time with this index. `root` is √w as (level, point), or 1."""
        control, perturbed, time = self._member.control, self._member.perturbed, self._times[t]
        here = np.flatnonzero(self._present[:, t]).tolist()
        sums = [[(1.0, perturbed), (-1.0, control)], *(self._estimates[i].terms for i in here)]
        runs = dict.fromkeys(run for terms in sums for _, run in terms)
        read = {run: run.read(self._name, time, like).reshape(self._levels, -1) for run in runs}
        X, Y = read[control], read[perturbed]
        estimates = []
        for i, terms in zip(here, sums[1:], strict=True):
            values = [(factor, read[run]) for factor, run in terms]
            if i not in self._masks:
                self._masks[i] = _own_mask(X, Y, values)
            estimates.append((values, self._masks[i]))
        with np.errstate(over="ignore", invalid="ignore"):
            found = _at_one_time(X, Y, root, estimates)
        self.of_estimates[t, here], self.of_truth[t], self._one_sided[t] = found

        errors = {run: self._packing_error(run, t, like) for run in runs}
        for i, terms in zip([-1, *here], sums, strict=True):
            self.packing[t, i + 1] = sum(factor**2 * errors[run] for factor, run in terms)
        if t == 0:
            self._count = int(np.count_nonzero(~np.isnan(X) & ~np.isnan(Y)))
        lost = self._one_sided[t] - self._one_sided[0]
        if self._count and (not self.of_truth[t, 1] or lost > MOST_LOST * self._count):
            self.of_truth[t], self.of_estimates[t, :, [0, 2, 3]] = np.nan, np.nan
        if t == len(self._times) - 1 and 0 < self._precision < SINGLE:
            # A model in single precision may have been stored in double.
            self._precision = max(self._precision, min(map(shown_precision, (X, Y))))

    def warnings(self) -> list[str]:
        """A line for each kind of value that was left out."""
        control, name, lines = self._member.control, self._name, []
        both = f"{control.source} and {self._member.perturbed.source}"
        if (lost := ~np.isfinite(self.of_truth[:, 0])).any():
            when = control.clock.text(self._times[lost][0])
            lines.append(f"{name} has no score at {when}, where one of {both} loses its values.")
        elif self._one_sided.any():
            lines.append(
                f"Up to {self._one_sided.max():.0f} values of {name} are missing in only one of "
                f"{both}. They are left out."
            )
        return lines + [
            f"{self._estimates[i].terms[-1][1].source} marks {mask.sum()} values of {name} as "
            "missing from its start, and the nonlinear runs do not. They are left out of its score."
            for i, mask in self._masks.items()
            if mask is not None
        ]

    def _packing_error(self, run: Run, t: int, like: Field) -> float:
        """r·r. Rounding to steps of h leaves an error whose mean square is h²/12."""
        step, share = run.rounding_of(self._name, self._times[t], like)
        xx, weight, XX = self.of_truth[t]
        by_digits = share**2 * (xx if run.are_increments else XX) if share else 0
        return float(step**2 * weight + by_digits) / 12


def products(
    member: Member, weights: Mapping[str, Weight], times: Array, present: np.ndarray
) -> dict[str, Products]:
    """The products of each variable in `weights`. `present` marks the times of each estimate."""
    control = member.control
    found = {name: Products(member, name, times, present) for name in weights}
    constant: Callable[[Weight], Array] = cache(lambda weight: _root(weight, control))
    for name, t in in_reading_order(member.runs, dict.fromkeys(weights, times)):
        like, weight = control.field_at(name, times[t]), weights[name]
        moves = weight.moves(control)
        root = _root(weight.on(like.grid), control, times[t]) if moves else constant(weight)
        found[name].add(t, like, root)
    member.close()
    return found


def increment(member: Member, estimate: Estimate | None, name: str, time: float) -> Array:
    """An estimate of a variable at one time, or without one the truth."""
    like = member.control.field_at(name, time)
    terms = estimate.terms if estimate else [(1, member.perturbed), (-1, member.control)]
    with np.errstate(over="ignore", invalid="ignore"):
        return _combined([(factor, run.read(name, time, like)) for factor, run in terms])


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
    is_even = root.shape == (1, 1) and root.item() == 1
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


def _root(weight: Weight, control: Run, time: float | None = None) -> Array:
    """√w as (level, point), or a single 1."""
    w, shape = weight.values(control, time), weight.grid.shape
    levels = shape[0] if weight.grid.level else 1
    if w.size == 1 and w.item() == 1:
        return np.ones((1, 1))
    if levels > 1 and w.shape[0] == 1:  # the same at each level, so hold it once
        row = np.broadcast_to(np.sqrt(w), (1, *shape[1:])).reshape(1, -1)
        return np.broadcast_to(row, (levels, row.size))
    return np.broadcast_to(np.sqrt(w), shape).reshape(levels, -1)
