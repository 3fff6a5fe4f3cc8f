"""Is a tangent or an adjoint A linear, and if not exactly, do rounding or a solver explain that?"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tlpipe.derivatives.directions import Directions
from tlpipe.derivatives.standard import SAFETY
from tlpipe.numerics.arrays import Array
from tlpipe.operators.identity import only

ROUND_OFF = 1e-12  # a relative defect that needs no explanation in double precision
NEGLIGIBLE = 1e-6  # a solver may leave errors below this that nothing tells from a fault
SOLVER_MARGIN = 30  # times a solver's defect in linearity, which is less than its error
HALF = 1e-4  # rounding this coarse is that of half precision, which lacks the range for TINY
NUDGE = 0.97  # a factor that changes every rounding, and little else
TINY, SMALL, LARGE = 2.0**-40, 2.0**-6, (2.0**5, 2.0**15, 2.0**30)  # they change no binary rounding

NOT_LINEAR = "It is not linear in its second argument: "
EACH_TERM = "Make each term hold that argument once, and each branch depend on the state alone."
# By the defect that shows it: the fault in words, and the remedy.
FAULTS = {
    "again": (
        "A second call at the same state gives other results, by {:.0e}.",
        "Leave the stored trajectory as it was, and keep nothing from one call to the next.",
    ),
    "adding": (
        "It does not add to its third argument, and is off by {:.0e}.",
        "Look for = in place of +=.",
    ),
    "evenness": (
        NOT_LINEAR + "its results for a vector and for its negative fail to cancel by {:.0e}, as "
        "with a branch on that vector or a term without it.",
        EACH_TERM,
    ),
    "zeros": (
        NOT_LINEAR + "it is off by {:.0e} when a part of that vector is zero.",
        "Look for an early return, or a division by that part's norm.",
    ),
    "large": (
        NOT_LINEAR + "it is off by {:.0e} for a large vector, as with a clip, a wrap or a term of "
        "higher order.",
        EACH_TERM,
    ),
    "tiny": (
        NOT_LINEAR + "it is off by {:.0e} for a tiny vector, as with a cut-off.",
        "Remove the cut-off, or make it relative to the vector's size.",
    ),
    "additivity": (
        NOT_LINEAR + "it is not additive by {:.0e}, as with that vector in the place of the state, "
        "a limiter on it, or a very loose solver.",
        EACH_TERM,
    ),
}


@dataclass(frozen=True, eq=False)
class Linearity:
    defect: float  # the largest, relative to its component's size
    noise: Array  # what rounding or a solver leaves in each component; zero at a fault
    has_solver: bool = False
    fault: str = ""  # in words; empty if it counts as linear
    remedy: str = ""
    sample: int = -1  # where the fault is largest
    component: int = -1


class Defects:
    """A's departures from linearity: for each kind and component, the largest at any state."""

    def __init__(
        self,
        A: Callable[[Array, Array], Array],
        states: Array,
        directions: Directions,
        again: Callable[[Array, Array], Array] | None = None,
        accumulate: Callable[[Array, Array, Array], Array] | None = None,
    ) -> None:
        self.largest: dict[str, Array] = {}
        self._sample: dict[str, np.ndarray] = {}
        self._A, self._tried = A, list[tuple[Array, Array, Array]]()
        self._variables = variables = directions.variables()
        squares = []
        for k, X in enumerate(states):
            x, y = directions.draw(2)
            y = abs(y) if k % 2 else y  # a solver takes other iterations on a vector of one sign
            Ax, Ay = A(X, x), A(X, y)
            squares.append(np.nan_to_num(Ax**2 + Ay**2, posinf=0) / 2)
            self._note("again", k, (again or A)(X, y) - Ay)
            self._note("additivity", k, A(X, 0.7 * x - 0.6 * y) - (0.7 * Ax - 0.6 * Ay))
            self._note("evenness", k, A(X, -x) + Ax)
            self._tried.append((X, x, Ax))
            for name, factor in ("nudge", NUDGE), ("tiny", TINY), ("small", SMALL):
                self._note(name, k, A(X, factor * x) / factor - Ax)
            # Each variable alone at one of the states, and a random half at the others.
            half = directions.rng.random(len(x)) < 0.5
            parts = (
                [only(x, i) for i in variables] if variables and not k else [x * half, x * ~half]
            )
            self._note("zeros", k, sum(A(X, part) for part in parts if part.any()) - Ax)
            if accumulate:
                before = Ay + np.copysign(np.sqrt(np.mean(Ay**2)) * (Ay == 0), Ax)
                self._note("adding", k, accumulate(X, x, before) - before - Ax)
        self.size: Array = np.sqrt(np.mean(squares, axis=0))  # of A x

    def _note(self, name: str, sample: int, defect: Array) -> None:
        # The other tests report what is not finite, and a made-up vector may overflow.
        defect = np.where(np.isfinite(defect), abs(defect), 0)
        before = self.largest.get(name, 0.0)
        self._sample[name] = np.where(defect > before, np.int8(sample), self._sample.get(name, 0))
        self.largest[name] = np.maximum(before, defect)

    def judge(self, size: Array, loosest_solver: float, precision: float) -> Linearity:
        """`size` is that of each component of A x; the other two are relative errors."""
        d = {name: float((defect / size).max()) for name, defect in self.largest.items()}
        # Fixed decimals, or a solver's absolute tolerance, leave as much in a smaller result.
        noise = np.maximum(self.largest["additivity"], SMALL * self.largest["small"])
        inexact = float((noise / size).max())
        # Rounding changes altogether with a nudge. A power of two leaves it as it was, or if it is
        # to fixed decimals, lets it swamp a tiny vector.
        is_rounding = inexact <= ROUND_OFF + SAFETY * d["nudge"] and (
            not inexact / SAFETY < d["tiny"] < SAFETY * inexact or inexact < SAFETY**2 * precision
        )
        has_solver = inexact > ROUND_OFF and not is_rounding
        is_half = is_rounding and inexact > HALF
        unexplained = NEGLIGIBLE + SOLVER_MARGIN * inexact
        # A solver that is exact for most vectors may still leave a little in unusual ones.
        gross = max(unexplained, loosest_solver / SAFETY)
        limits = {
            "again": unexplained,
            "adding": unexplained,
            "evenness": NEGLIGIBLE + SAFETY * d["nudge"],  # noise treats x and −x alike
            "zeros": gross,
            "additivity": loosest_solver if has_solver else np.inf,
        }
        for name, limit in limits.items():
            if d.get(name, 0) > limit:
                return self._fault(name, size)
        # An absolute error swamps a tiny vector, but unlike a cut-off it shows in others too.
        is_absolute = 0 < SMALL * d["small"] < SAFETY * d["additivity"]
        may_swamp = is_absolute or is_half or (has_solver and d["additivity"] > ROUND_OFF)
        is_swamped = d["tiny"] > NEGLIGIBLE + SOLVER_MARGIN * d["additivity"]
        if is_swamped and not may_swamp and not self._fades_by_degrees():
            return self._fault("tiny", size)
        # Last and by degrees, since an adaptive solver may never finish a large nonlinear problem.
        for factor in () if is_half else LARGE:
            for k, (X, x, Ax) in enumerate(self._tried if factor == LARGE[-1] else self._tried[:1]):
                self._note("large", k, self._A(X, factor * x) / factor - Ax)
            if (self.largest["large"] / size).max() > gross:
                return self._fault("large", size)
        if has_solver and inexact > NEGLIGIBLE and self._is_erratic_when_large(size, inexact):
            return self._fault("additivity", size)
        for name in {"zeros", "large"} & set(self.largest):
            if (self.largest[name] / size).max() > ROUND_OFF + SAFETY * inexact:
                noise, has_solver = np.maximum(noise, self.largest[name]), True
        return Linearity(max(d["additivity"], d["evenness"]), noise, has_solver)

    def _fades_by_degrees(self) -> bool:
        """As a vector of one value shrinks, a solver with an absolute tolerance first errs a
        little in most results. A cut-off drops some of them altogether.
        """
        X, x, _ = self._tried[0]
        for indices in self._variables or np.array_split(np.flatnonzero(x), min(2, len(x))):
            exact = self._A(X, unit := only(x, indices[len(indices) // 2 :][:1]))
            for factor in TINY * 8.0 ** np.arange(11, -1, -1):
                errors = abs(self._A(X, factor * unit) / factor - exact) / abs(exact).max()
                if errors.max() > NEGLIGIBLE:
                    if errors.max() < 0.3 and np.mean(errors[exact != 0] > 0) > 1 / 2:
                        return True
                    break
        return False

    def _is_erratic_when_large(self, size: Array, inexact: float) -> bool:
        """A solver's error hardly changes with a minute factor. A large vector's cosine does."""
        (X, x, _), A, factor = self._tried[0], self._A, 1 + NEGLIGIBLE
        usual, large = (
            (abs(A(X, factor * f * x) / factor - A(X, f * x)) / (f * size)).max()
            for f in (1, LARGE[-1])
        )
        return bool(large > inexact / SAFETY > 100 * usual)

    def _fault(self, name: str, size: Array) -> Linearity:
        (words, remedy), relative = FAULTS[name], self.largest[name] / size
        i, defect = int(relative.argmax()), float(relative.max())
        sample = int(self._sample[name][i])
        return Linearity(defect, 0 * size, False, words.format(defect), remedy, sample, i)
