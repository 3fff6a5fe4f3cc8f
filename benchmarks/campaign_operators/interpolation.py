"""Linear, with an adjoint that accumulates: from a periodic grid to scattered stations."""

import numpy as np

linear = accumulates = True
SIZE = 12
WHERE = np.random.default_rng(0).uniform(0, SIZE, 20)
WEST, SHARE = WHERE.astype(int), WHERE % 1


def sample(rng):
    return rng.normal(0, 5, SIZE)


def forward(X):
    return (1 - SHARE) * X[WEST] + SHARE * X[(WEST + 1) % SIZE]


def adjoint(X, y, x):
    for k, west in enumerate(WEST):
        x[west] += (1 - SHARE[k]) * y[k]
        x[(west + 1) % SIZE] += SHARE[k] * y[k]
    return x
