"""An inner solver: a bistable reaction, with implicit diffusion by conjugate gradients."""

import numpy as np

dt = 0.1
SIZE = 30
MATRIX = 1.6 * np.eye(SIZE) - 0.3 * (np.eye(SIZE, k=1) + np.eye(SIZE, k=-1))


def solve(b):
    x, residual, direction = 0 * b, b, b
    while (square := residual @ residual) > 1e-16 * (b @ b):
        image = MATRIX @ direction
        length = square / (direction @ image)
        x, residual = x + length * direction, residual - length * image
        direction = residual + (residual @ residual) / square * direction
    return x


def initial_state(rng):
    return rng.normal(0, 1, SIZE)


def step(X):
    return solve(X + dt * (2 * X - X**3))


def tangent(X, x):
    return solve(x + dt * (2 * x - 3 * X * X * x))


def adjoint(X, y):
    solved = solve(y)
    return solved + dt * (2 * solved - 3 * X * X * solved)
