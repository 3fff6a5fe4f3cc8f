"""Error covariances, checked and factored as L Lᵀ."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tlpipe.errors import InputError
from tlpipe.numerics.arrays import Array, as_finite


@dataclass(frozen=True, eq=False)
class Factor:
    """A matrix, or the diagonal of one, that acts on the last axis."""

    values: NDArray[np.floating]

    @classmethod
    def of_covariance(cls, covariance: ArrayLike, size: int, name: str) -> Self:
        C = as_finite(covariance, name)
        if C.shape not in [(), (size,), (size, size)]:
            raise InputError(
                f"{name} has shape {C.shape}, but describes {size} values. "
                f"Give one variance, {size} variances, or a {size} by {size} matrix."
            )
        indefinite = f"{name} is not positive definite: its least eigenvalue is"
        if C.ndim < 2:
            if C.min() <= 0:
                raise InputError(f"{indefinite} {C.min():g}. Give variances above zero.")
            return cls(np.sqrt(C))
        if np.abs(C - C.T).max() > 1e-10 * np.abs(C).max():
            raise InputError(f"{name} is not symmetric. Give a covariance, not a factor of one.")
        try:
            return cls(np.linalg.cholesky(C))
        except np.linalg.LinAlgError:
            least = np.linalg.eigvalsh(C)[0]
            raise InputError(f"{indefinite} {least:.3g}. Add to its diagonal.") from None

    def __call__(self, x: Array) -> Array:
        # Unlike BLAS, einsum gives a member the same bits whatever the size of its batch.
        return (
            np.einsum("ij,...j->...i", self.values, x) if self.values.ndim == 2 else self.values * x
        )

    @property
    def T(self) -> "Factor":
        return Factor(self.values.T)

    def inverse(self) -> "Factor":
        return Factor(np.linalg.inv(self.values) if self.values.ndim == 2 else 1 / self.values)
