"""Growth rates and singular values for a model of any size, with whatever derivatives it has."""

import warnings

import numpy as np
from scipy.linalg import svdvals

from tlpipe.errors import ConvergenceWarning
from tlpipe.methods.linearization import Linearization
from tlpipe.methods.singular_vectors import leading_singular_vectors
from tlpipe.methods.windows import stored_sparsely
from tlpipe.models.base import Model, operator_of, scheme_of, space_of
from tlpipe.numerics.arrays import Array, batches
from tlpipe.numerics.resumable import resumable
from tlpipe.numerics.weights import square_root
from tlpipe.plan.workload import DENSE, DENSE_WITHOUT_ADJOINT, LANCZOS_VALUES

# The matrix of a user's `inner` is found by calling it. That is bearable for this many values,
DENSE_NORM = 3000  # with a call for each entry
DIAGONAL_NORM = 200_000  # with a call for each entry of the diagonal


def log_growth(model: Model, X: Array, x: Array, steps: int) -> Array:
    """ln ‖x‖ gained in each step from these (member, state) arrays, as (member, step)."""
    parts = batches(len(X), model.size)
    kept = np.zeros((len(parts) + 1, parts[0].stop, steps))
    with np.errstate(all="ignore"):
        for part in resumable(kept):
            Y, y = X[parts[part - 1]], x[parts[part - 1]]
            norm = model.norm(y)
            for step in range(steps):
                stages, Y = scheme_of(model).stages(Y)
                unit = y / np.where(norm > 0, norm, 1)[:, None]
                y = scheme_of(model).linear_step([[stage] for stage in stages], [1.0], unit)[1]
                norm = model.norm(y)
                kept[part, : len(y), step] = np.log(norm)
    return kept[1:].reshape(-1, steps)[: len(X)]


def leading_values(model: Model, X: Array, steps: int, count: int) -> tuple[Array, str]:
    """Singular values over so many steps from one state, and why any are missing or inexact."""
    none, has_adjoint = np.full(1, np.nan), "adjoint" not in operator_of(model).lacks
    if not count:
        return none, "Skipped, as asked."
    if not has_adjoint and model.size > DENSE_WITHOUT_ADJOINT:
        return none, f"Skipped: above {DENSE_WITHOUT_ADJOINT} values they need an adjoint."
    if (W := _norm_matrix(model)) is None:
        return none, (
            f"Skipped: they need the inner product's matrix, which is found for up to {DENSE_NORM} "
            f"values, for {DIAGONAL_NORM} if it is diagonal, and for any number if it is "
            "constant within each variable or comes from `scale`."
        )
    C, S = square_root(W)
    try:
        with np.errstate(all="ignore"), warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", ConvergenceWarning)
            if model.size <= (DENSE if has_adjoint else DENSE_WITHOUT_ADJOINT):
                columns = scheme_of(model).run_tangent(X, np.eye(model.size) @ S.T, steps)
                return svdvals(columns @ C.T)[:count], ""
            values = leading_singular_vectors(
                Linearization(stored_sparsely(model, X, steps)),
                count,
                initial=S,
                final=C,
                tolerance=1e-4,
                iterations=int(np.clip(LANCZOS_VALUES // model.size, 2 * count, 500)),
            ).values
    except ValueError:  # from SciPy, NumPy or Lanczos's method
        return none, "None: the linear runs are not finite."
    notes = [str(w.message) for w in caught if w.category is ConvergenceWarning]
    return (values, " ".join(notes)) if values.size else (none, "None: the linear runs give zero.")


def _norm_matrix(model: Model) -> Array | None:
    """The inner product's matrix or its diagonal, if that can be found at a bearable cost."""
    if (weights := space_of(model).diagonal(DIAGONAL_NORM)) is not None:
        return weights
    if model.size > DENSE_NORM:
        return None
    identity = np.eye(model.size)
    return np.array([model.inner(row, identity) for row in identity])
