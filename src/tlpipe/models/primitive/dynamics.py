"""The hydrostatic equations in σ coordinates, with π = ln pₛ:

    ∂v/∂t = -(ζ + f) k × v - σ̇ ∂v/∂σ - R T ∇π - ∇(Φ + v²/2)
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
from numpy.typing import DTypeLike

from tlpipe.models.primitive.space import RADIUS, Space
from tlpipe.numerics import air, products
from tlpipe.numerics.arrays import Array
from tlpipe.numerics.bands import project_rows, synthesize_rows
from tlpipe.numerics.lanes import aligned
from tlpipe.numerics.products import Products, Term, evaluate, listed
from tlpipe.numerics.transforms import EASTWARD, NORTHWARD, VALUE, on_bands, tabulate

OMEGA = 7.292e-5
CONSTANTS = 3  # the first rows of the fields: 1, f and Φ at the ground


class Equations:
    """Each name stands for the rows that hold a field's levels, on a sphere of radius 1.

    `reads` makes fields from spectra, `terms` their rates of change, and `writes` spectra of those.
    The spectra are the streamfunction ψ and the velocity potential χ, and then those of a state.
    """

    def __init__(self, space: Space) -> None:
        L, d_sigma, alpha, R = space.levels, space.thickness, space.alpha, air.R
        rows = count(products.ONE + 1)

        def new(fields: int, levels: int = L) -> Any:
            return np.fromiter(rows, np.int64, fields * levels).reshape(fields, levels)

        f, ground, pi_x, pi_y = new(4, 1)
        u, v, zeta, T, T_x, T_y, q, q_x, q_y, omega = new(10)
        (sigma_dot,) = new(1, L - 1)  # between the layers
        self.factors = int(sigma_dot[-1]) + 1  # the rows so far are all that a linear step needs
        D, v_grad_pi, F, phi, energy, du, dv, dT, dq = new(9)
        d_pi = next(rows)
        self.rows = d_pi + 1

        def vertical_advection(rate: Any, x: Any) -> Iterator[Term]:
            """-σ̇ ∂x/∂σ, of which the layers above and below an edge each get half."""
            c = 0.5 / np.diff(space.sigma)
            for layer in rate[:-1], rate[1:]:
                yield from [(layer, -c, sigma_dot, x[1:]), (layer, c, sigma_dot, x[:-1])]

        # fmt: off
        self.terms = listed([
            (v_grad_pi, 1, u, pi_x), (v_grad_pi, 1, v, pi_y),
            (F, d_sigma, D), (F, d_sigma, v_grad_pi), (F[1:], 1, F[:-1]),
            (sigma_dot, space.boundaries[1:-1], F[-1]), (sigma_dot, -1, F[:-1]),
            (omega, 1, v_grad_pi), (omega, -alpha / d_sigma, F),
            (omega[1:], -alpha[:-1] / d_sigma[1:], F[:-1]),
            (phi[-1], 1, ground), (phi, R * alpha, T), (phi[:-1], R * alpha[:-1], T[1:]),
            (phi[-2::-1], 1, phi[:0:-1]),
            (energy, 1, phi), (energy, 0.5, u, u), (energy, 0.5, v, v),
            (du, 1, zeta, v), (du, 1, f, v), (du, -R, T, pi_x), *vertical_advection(du, u),
            (dv, -1, zeta, u), (dv, -1, f, u), (dv, -R, T, pi_y), *vertical_advection(dv, v),
            (dT, -1, u, T_x), (dT, -1, v, T_y), (dT, air.KAPPA, T, omega),
            *vertical_advection(dT, T),
            (dq, -1, u, q_x), (dq, -1, v, q_y), *vertical_advection(dq, q),
            (d_pi, -1, F[-1]),
        ])

        (psi, chi, s_zeta, s_D, s_T, s_q), s_pi = np.arange(6 * L).reshape(6, L), 6 * L

        def winds(u: Any, v: Any) -> list[Term]:
            return [(u, 1, EASTWARD, chi), (u, -1, NORTHWARD, psi),
                    (v, 1, NORTHWARD, chi), (v, 1, EASTWARD, psi)]

        self.reads = listed([
            *winds(u, v), (zeta, 1, VALUE, s_zeta), (D, 1, VALUE, s_D),
            (T, 1, VALUE, s_T), (T_x, 1, EASTWARD, s_T), (T_y, 1, NORTHWARD, s_T),
            (q, 1, VALUE, s_q), (q_x, 1, EASTWARD, s_q), (q_y, 1, NORTHWARD, s_q),
            (pi_x, 1, EASTWARD, s_pi), (pi_y, 1, NORTHWARD, s_pi),
        ])
        self.writes = listed([
            *winds(du, dv), (energy, 1, VALUE, s_D),
            (dT, 1, VALUE, s_T), (dq, 1, VALUE, s_q), (d_pi, 1, VALUE, s_pi),
        ])
        # fmt: on
        self.tangent = products.tangent(self.terms, CONSTANTS)
        self.adjoint = products.transposed(self.tangent)


class Dynamics:
    """The tendency of spectra, as `Space.spectra` gives them. `orography` is one too, in m."""

    def __init__(self, space: Space, orography: Array, dtype: DTypeLike) -> None:
        sphere, n, L = space.sphere, space.sphere.n, space.levels
        self._equations, self._winds = Equations(space), slice(2 * L)
        self.tables = tabulate(sphere, mean=True, dtype=dtype)

        one = np.ones((len(sphere.lat), len(sphere.lon)))
        f = 2 * OMEGA * RADIUS * np.sin(np.radians(sphere.lat))[:, None] * one
        constants = np.array([*sphere.to_spectrum(np.array([one, f])), air.GRAVITY * orography])
        self._constants = on_bands(sphere, constants, dtype).swapaxes(0, 1)
        self._fields = aligned(np.zeros((self._equations.rows, *self._constants.shape[2:]), dtype))

        self._inverse_laplacian = (-np.sign(n) / np.maximum(n * (n + 1), 1)).astype(dtype)
        # The divergence gets -∇² of the energy.
        self._scale = np.full(space.unit.shape, 1 / RADIUS, dtype)
        self._scale[L : 2 * L] *= n * (n + 1)

    def tendency(self, X: Array, about: list[Array] | None = None) -> Array:
        """What `tangent` and `adjoint` need to know of X is added to `about`."""
        e, spectra, fields = self._equations, self._with_potentials(X), self._fields
        out = np.zeros_like(spectra)
        for band, constants in enumerate(self._constants):
            fields[:CONSTANTS] = constants
            synthesize_rows(self.tables, band, e.reads, spectra, fields)
            evaluate(e.terms, fields, fields)
            project_rows(self.tables, band, e.writes, fields, out)
            if about is not None:
                about.append(aligned(fields[: e.factors]))
        return self._rates(out)

    def tangent(self, about: list[Array], x: Array) -> Array:
        e = self._equations
        return self._rates(
            self._linear(about, e.reads, e.tangent, e.writes, self._with_potentials(x))
        )

    def adjoint(self, about: list[Array], y: Array) -> Array:
        e, winds = self._equations, self._winds
        spectra = np.concatenate([-y[winds] / RADIUS, self._scale * y])
        out = self._linear(about, e.writes, e.adjoint, e.reads, spectra)
        out[winds.stop :][winds] += self._inverse_laplacian * out[winds]
        return out[winds.stop :]

    def _linear(
        self, about: list[Array], reads: Products, terms: Products, writes: Products, spectra: Array
    ) -> Array:
        out, fields = np.zeros_like(spectra), self._fields
        for band, state in enumerate(about):
            synthesize_rows(self.tables, band, reads, spectra, fields)
            evaluate(terms, state, fields)
            project_rows(self.tables, band, writes, fields, out)
        return out

    def _with_potentials(self, X: Array) -> Array:
        return np.concatenate([self._inverse_laplacian * X[self._winds], X])

    def _rates(self, out: Array) -> Array:
        """By parts, the curl and the divergence of a wind are minus its parts along ψ and χ."""
        rates = self._scale * out[self._winds.stop :]
        rates[self._winds] -= out[self._winds] / RADIUS
        return rates
