"""The standard, relinearized and quadrature linear models, side by side with the true increment.

All advance together and only their indices are kept, so memory does not grow with the window.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from tlpipe.methods.derivatives.trial_states import nan_on_failure, own_function
from tlpipe.methods.quadrature import Quadrature, gauss
from tlpipe.models.base import Model, weighted
from tlpipe.numerics.arrays import Array, batches, dot
from tlpipe.numerics.resumable import resumable

STANDARD = Quadrature(nodes=(0.0,), weights=(1.0,))
# Two rules so fine that the error which they share is not theirs: no derivative sees a jump.
COARSE, FINE = 12, 24
SAMPLED = 10  # one stored time in so many has its single step tested


def run_side_by_side(
    model: Model,
    X: Array,
    x: Array,
    sizes: list[float],
    steps: int,
    every: int,
    iterations: int,
    points: int,
    variables: list[slice],
) -> np.ndarray:
    """A record for each size and member. Runs are in the order standard, iterates, quadrature.

    similarity, amplitude, relative_error   (run, time); NaN once either side is lost or zero
    by_variable    (run, time, variable): the similarity within each
    lost_at        (run): the first step at which the estimate was seen to have overflowed
    blown_up_at    that at which the perturbed run did; both are infinite if none
    state_norm, increment_norm   (sample), at the sampled times
    step_error     (sample, rule): the norm of one step's error; standard, then by points
    jump_error     (sample, 2): that of the fine rule, and its distance from the coarse one
    """
    runs, times = 1 + iterations + points, steps // every + 1
    samples = len(range(0, times, SAMPLED))
    shapes = {
        **dict.fromkeys(["similarity", "amplitude", "relative_error"], (runs, times)),
        "by_variable": (runs, times, len(variables)),
        "lost_at": (runs,),
        "blown_up_at": (),
        **dict.fromkeys(["state_norm", "increment_norm"], (samples,)),
        "step_error": (samples, 1 + points),
        "jump_error": (samples, 2),
    }
    record = np.dtype([(name, np.float64, shape) for name, shape in shapes.items()])
    shares, members = np.repeat(sizes, len(X)), np.tile(np.arange(len(X)), len(sizes))
    parts = batches(len(members), model.size)
    kept = np.full((len(parts) + 1, parts[0].stop, record.itemsize // 8), np.nan)
    with np.errstate(all="ignore"):
        for part in resumable(kept):
            rows, share = members[parts[part - 1]], shares[parts[part - 1], None]
            out = kept[part, : len(rows)].view(record)[:, 0]
            one = _SideBySide(model, X[rows], share * x[rows], iterations, points)
            one.run(steps, every, variables, out)
    return kept[1:].view(record).ravel()[: len(members)].reshape(len(sizes), len(X))


class _SideBySide:
    def __init__(self, model: Model, X: Array, x: Array, iterations: int, points: int) -> None:
        self.model, self.X, self.Y = model, X, X + x
        self.x0, self.iterations = self.Y - X, iterations
        self.rules = [STANDARD, *map(gauss, range(1, points + 1))]
        self.f, self.tangent = nan_on_failure(own_function(model)), nan_on_failure(model.tangent)

    def run(self, steps: int, every: int, variables: list[slice], out: np.ndarray) -> None:
        K = self.iterations
        estimates = np.repeat(self.x0[None], K + len(self.rules), axis=0)
        out["lost_at"] = out["blown_up_at"] = np.inf
        for step in range(steps + 1):
            is_blown = ~(abs(self.Y).max(axis=-1) < 1e100)
            out["blown_up_at"][is_blown] = step
            is_blown = np.isfinite(out["blown_up_at"])
            self.Y[is_blown] = self.X[is_blown]  # from now on it has no increment
            (Xs, X), (Ys, Y) = self._stages(self.X), self._stages(self.Y)
            linear = partial(self._quadrature, Xs, [b - a for a, b in zip(Xs, Ys, strict=True)])
            time, remainder = divmod(step, every)
            if not remainder:
                is_lost = ~(abs(estimates).max(axis=-1) < 1e100)
                out["lost_at"] = np.minimum(out["lost_at"], np.where(is_lost, step, np.inf).T)
                # Each iterate rests on the one before.
                out["lost_at"][:, 1 : 1 + K] = np.minimum.accumulate(
                    out["lost_at"][:, 1 : 1 + K], 1
                )
                estimates[np.isfinite(out["lost_at"]).T] = 0
                self._score(estimates, variables, out, time)
                if not time % SAMPLED:
                    self._single_step(linear, Y - X, out, time // SAMPLED)
            if step < steps:
                for run, rule in zip([0, *range(1 + K, len(estimates))], self.rules, strict=True):
                    estimates[run] = linear(rule, estimates[run])
                estimates[1 : 1 + K] = self._relinearized(Xs, estimates[1 : 1 + K])
            self.X, self.Y = X, Y

    def _stages(self, X: Array) -> tuple[list[Array], Array]:
        stages = []

        def record(_: int, stage: Array) -> Array:
            stages.append(stage)
            return self.f(stage)

        return stages, self.model._advance(record, X)

    def _quadrature(
        self, X: list[Array], increment: list[Array], rule: Quadrature, x: Array
    ) -> Array:
        """One step of Σⱼ αⱼ J(X + βⱼ increment)."""

        def f(i: int, x: Array) -> Array:
            def at(beta: Array, x: Array) -> Array:
                return self.tangent(X[i] + beta * increment[i], x)

            return weighted(at, rule["weights"], np.array(rule["nodes"]), x)

        return self.model._advance(f, x)

    def _relinearized(self, X: list[Array], iterates: Array) -> Array:
        """One step of (22), with the starting increment as the first guess."""

        def f(i: int, current: Array) -> Array:
            previous = [self.x0, *current[:-1]]
            return np.array(
                [self.tangent(X[i] + p / 2, x) for p, x in zip(previous, current, strict=True)]
            )

        return self.model._advance(f, iterates)

    def _score(self, estimates: Array, variables: list[slice], out: np.ndarray, time: int) -> None:
        model, x = self.model, self.Y - self.X
        norm = model.norm(x)
        # An increment that has sunk into the states' round-off is no standard.
        norm = np.where(norm > 10 * model._precision * model.norm(self.X), norm, np.nan)
        for run, estimate in enumerate(estimates):
            true = np.where(np.isfinite(out["lost_at"][:, run]), np.nan, norm)
            own = model.norm(estimate)
            similarity = model.inner(x, estimate) / true / np.where(own > 0, own, 1)
            out["similarity"][:, run, time] = np.clip(similarity, -1, 1)
            out["amplitude"][:, run, time] = own / true
            out["relative_error"][:, run, time] = model.norm(x - estimate) / true
            for k, place in enumerate(variables):
                a, b = x[:, place], estimate[:, place]
                out["by_variable"][:, run, time, k] = (dot(a, b) / np.sqrt(dot(a, a) * dot(b, b)))[
                    :, 0
                ]

    def _single_step(
        self,
        linear: Callable[[Quadrature, Array], Array],
        after: Array,
        out: np.ndarray,
        sample: int,
    ) -> None:
        """The test (36) from the true increment, over a step in which round-off cannot grow."""
        norm, x = self.model.norm, self.Y - self.X
        out["state_norm"][:, sample] = np.max([norm(self.X), norm(self.Y), norm(after)], axis=0)
        out["increment_norm"][:, sample] = norm(x)
        out["step_error"][:, sample] = np.transpose(
            [norm(linear(r, x) - after) for r in self.rules]
        )
        coarse, fine = linear(gauss(COARSE), x), linear(gauss(FINE), x)
        out["jump_error"][:, sample] = np.transpose([norm(fine - after), norm(fine - coarse)])
