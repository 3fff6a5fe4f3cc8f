"""Gaussian quadrature along the line from X to X + x: thesis section 4.4."""

from typing import TypedDict

import numpy as np

from tlpipe.errors import InputError


class Quadrature(TypedDict):
    """Keyword arguments for a `Linearization`."""

    nodes: tuple[float, ...]
    weights: tuple[float, ...]


def gauss(points: int) -> Quadrature:
    """Choose the trajectories with which a `Linearization` is exact for a polynomial model.

    The true increment follows the model's derivative, averaged along the straight line from the
    control to the perturbed run. Gauss-Legendre quadrature finds that average from a few points on
    the line: (4.34) and (4.35) of Stappers' thesis.

    Args:
        points: The number of points, J. The result is exact for a model of degree 2 J or less, and
            a linear run costs J times as much as a standard one.

    Returns:
        A dictionary with J `nodes`, between 0 for the control and 1 for the perturbed run, and J
        `weights`. Pass it on as `Linearization(control, perturbed, **gauss(points))`.

    Examples:
        >>> from tlpipe.methods import gauss
        >>> gauss(1)
        {'nodes': (0.5,), 'weights': (1.0,)}
    """
    if not isinstance(points, int | np.integer) or points < 1:
        raise InputError(f"points is {points!r}. Give a whole number of one or more.")
    x, w = np.polynomial.legendre.leggauss(points)
    return Quadrature(nodes=tuple(((1 + x) / 2).tolist()), weights=tuple((w / 2).tolist()))


def table(most: int) -> list[dict[str, float]]:
    """Table 4.1."""
    return [
        {"J": J, "j": j, "beta": beta, "alpha": alpha}
        for J in range(1, most + 1)
        for j, (beta, alpha) in enumerate(
            zip(gauss(J)["nodes"], gauss(J)["weights"], strict=True), 1
        )
    ]
