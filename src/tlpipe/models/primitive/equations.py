"""The hydrostatic equations in σ coordinates, with η = ζ + f and π = ln pₛ:

    ∂v/∂t = -η k × v - σ̇ ∂v/∂σ - R T ∇π - ∇(Φ + v²/2)
    ∂T/∂t = -v·∇T - σ̇ ∂T/∂σ + κ T ω/p
    ∂q/∂t = -v·∇q - σ̇ ∂q/∂σ
    ∂π/∂t = -F(1),    F(σ) = ∫ (D + v·∇π) dσ from the top

    σ̇ = σ F(1) - F(σ),    ω/p = v·∇π - F/σ,    ∂Φ/∂ln σ = -R T

Every term is a product of two fields, so one list gives the tendency, its tangent and its adjoint.
"""

from collections.abc import Iterator
from itertools import count
from typing import Any

import numpy as np

from tlpipe.models.primitive.space import Space
from tlpipe.numerics import air, products
from tlpipe.numerics.bands import gradient, value
from tlpipe.numerics.products import Products, Term, listed
from tlpipe.numerics.programs import program

CONSTANTS = 2  # the first rows of the fields: 1, and Φ at the ground


class Equations:
    """Each name stands for the rows that hold a field's levels, on a sphere of radius 1.

    `reads` makes fields from spectra, `terms` their rates of change, and `writes` spectra of those.
    The spectra are the streamfunction ψ and the velocity potential χ, and then those of a state,
    with η for ζ.
    """

    def __init__(self, space: Space, humidity: bool = True) -> None:
        L, d_sigma, alpha, R = space.levels, space.thickness, space.alpha, air.R
        rows = count(products.ONE + 1)

        def new(fields: int, levels: int = L) -> Any:
            return np.fromiter(rows, np.int64, fields * levels).reshape(fields, levels)

        ground, pi_x, pi_y = new(3, 1)
        u, v, eta, T, T_x, T_y, q, q_x, q_y, omega = new(10)
        (sigma_dot,) = new(1, L - 1)  # between the layers
        self.factors = int(sigma_dot[-1]) + 1  # the rows so far are all that a linear step needs
        D, v_grad_pi, F, phi, energy, du, dv, dT, dq = new(9)
        d_pi = next(rows)
        self.rows = d_pi + 1
        (psi, chi, s_eta, s_D, s_T, s_q), s_pi = np.arange(6 * L).reshape(6, L), 6 * L

        def winds(u: Any, v: Any) -> list[Term]:
            return [gradient(u, v, chi), gradient(v, u, psi, north_sign=-1)]

        def vertical_advection(rate: Any, x: Any) -> Iterator[Term]:
            """-σ̇ ∂x/∂σ, of which the layers above and below an edge each get half."""
            c = 0.5 / np.diff(space.sigma)
            for layer in rate[:-1], rate[1:]:
                yield from [(layer, -c, sigma_dot, x[1:]), (layer, c, sigma_dot, x[:-1])]

        reads = [*winds(u, v), value(eta, s_eta), value(D, s_D), value(T, s_T)]
        reads += [gradient(T_x, T_y, s_T), gradient(pi_x, pi_y, s_pi)]
        terms: list[Term] = [
            (v_grad_pi, 1, u, pi_x), (v_grad_pi, 1, v, pi_y),
            (F, d_sigma, D), (F, d_sigma, v_grad_pi), (F[1:], 1, F[:-1]),
            (sigma_dot, space.boundaries[1:-1], F[-1]), (sigma_dot, -1, F[:-1]),
            (omega, 1, v_grad_pi), (omega, -alpha / d_sigma, F),
            (omega[1:], -alpha[:-1] / d_sigma[1:], F[:-1]),
            (phi[-1], 1, ground), (phi, R * alpha, T), (phi[:-1], R * alpha[:-1], T[1:]),
            (phi[-2::-1], 1, phi[:0:-1]),
            (energy, 1, phi), (energy, 0.5, u, u), (energy, 0.5, v, v),
            (du, 1, eta, v), (du, -R, T, pi_x), *vertical_advection(du, u),
            (dv, -1, eta, u), (dv, -R, T, pi_y), *vertical_advection(dv, v),
            (dT, -1, u, T_x), (dT, -1, v, T_y), (dT, air.KAPPA, T, omega),
            *vertical_advection(dT, T),
            (d_pi, -1, F[-1]),
        ]  # fmt: skip
        writes = [*winds(du, dv), value(energy, s_D), value(dT, s_T), value(d_pi, s_pi)]
        if humidity:
            reads += [value(q, s_q), gradient(q_x, q_y, s_q)]
            terms += [(dq, -1, u, q_x), (dq, -1, v, q_y), *vertical_advection(dq, q)]
            writes += [value(dq, s_q)]

        def top_down(terms: list[Term]) -> Products:
            """Results that are made a level at a time need few fields at once."""
            whole = listed(terms)
            order = np.argsort(whole.b % L, kind="stable")
            return listed([[column[order] for column in whole[:4]]])

        into, nonlinear, out_of = top_down(reads), listed(terms), top_down(writes)
        linear = products.tangent(nonlinear, CONSTANTS)
        self.tendency = program(into, nonlinear, out_of, linear=False)
        self.tangent = program(into, linear, out_of, linear=True)
        self.adjoint = program(out_of, products.transposed(linear), into, linear=True)
