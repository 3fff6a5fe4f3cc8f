"""Gaussian quadrature along the line from X to X + x: thesis section 4.4."""

from typing import TypedDict

import numpy as np

from tlpipe.errors import InputError


class Quadrature(TypedDict):
    """Keyword arguments for a `Linearization`."""

    nodes: tuple[float, ...]
    weights: tuple[float, ...]


def gauss(points: int) -> Quadrature:
    """The βⱼ and αⱼ of (4.34) and (4.35), which are exact for a model of degree 2 J or less."""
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
