import numpy as np
import pytest

from tlpipe.numerics.weights import square_root

MIXED = np.array([1e-10, 1, 1e8])
COUPLED = np.array([[2.0, 1, 0], [1, 2, 1], [0, 1, 2]])


@pytest.mark.parametrize(
    ("W", "rank"),
    [
        (np.array([4.0, 9, 1]), 3),
        (np.array([4.0, 0, 1]), 2),
        (COUPLED * np.outer(MIXED, MIXED), 3),
        (np.eye(3) - 1 / 3, 2),
    ],
)
def test_the_root_gives_the_norm_and_its_inverse_an_orthonormal_basis(W, rank):
    C, S = (np.eye(3) @ root for root in square_root(W))
    W = np.diag(W) if W.ndim == 1 else W
    np.testing.assert_allclose(C.T @ C, W, rtol=1e-12)
    np.testing.assert_allclose(np.linalg.eigvalsh(S.T @ W @ S), np.arange(3) >= 3 - rank, atol=1e-9)
