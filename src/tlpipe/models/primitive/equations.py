"""The products in the hydrostatic equations, in σ coordinates with η = ζ + f and π = ln pₛ:

    ∂v/∂t = -η k × v - σ̇ ∂v/∂σ - R T ∇π - ∇(Φ + v²/2)
    ∂T/∂t = -v·∇T - σ̇ ∂T/∂σ + κ T ω/p
    ∂q/∂t = -v·∇q - σ̇ ∂q/∂σ
    ∂π/∂t = -F(1),    F(σ) = ∫ G dσ from the top,    G = D + v·∇π

    σ̇ = σ F(1) - F(σ),    ω/p = v·∇π - F/σ,    ∂Φ/∂ln σ = -R T

Each is a product of two fields, B(X, X). The tangent is then B(X, x) + B(x, X), and with x = X,
half of that is the tendency. X and x are (field, value), with column after column from the top
down, so that i + 1 is the level below i. The sums over levels are left to `dynamics`.
"""

from typing import Any

from tlpipe.numerics.air import KAPPA, R
from tlpipe.numerics.arrays import Array
from tlpipe.numerics.jit.compiled import helper, kernel
from tlpipe.numerics.jit.lanes import LINE, load, prefetch, store

# W is σ̇ under a layer, over twice the distance in σ to the next. It is 0 under the last.
ETA, U, V, T, T_X, T_Y, Q, Q_X, Q_Y, PI_X, PI_Y, W, OMEGA = range(13)
FACTORS = 13  # those are all that a linear step needs of the state
G, DU, DV, DT, DQ, ENERGY = range(FACTORS, FIELDS := FACTORS + 6)
AHEAD = 384  # how many values early the state is asked for


@kernel
def pressure_advection(share: float, values: int, X: Array, x: Array) -> None:
    """Put v·∇π in the row of ω/p, and add it to that of G, which comes with D."""
    for i in range(0, values, LINE // x.itemsize):
        advection = share * (_product(X, x, i, U, PI_X) + _product(X, x, i, V, PI_Y))
        store(x, (OMEGA, i), advection)
        store(x, (G, i), load(x, (G, i)) + advection)


@kernel
def rates(share: float, values: int, X: Array, x: Array) -> None:
    for i in range(0, values, LINE // x.itemsize):
        _ask_ahead(X, i)
        du = _product(X, x, i, ETA, V) - R * _product(X, x, i, T, PI_X) - _vertical(X, x, i, U)
        dv = _product(X, x, i, ETA, U) + R * _product(X, x, i, T, PI_Y) + _vertical(X, x, i, V)
        dT = KAPPA * _product(X, x, i, T, OMEGA) - _advection(X, x, i, T, T_X, T_Y)
        store(x, (DU, i), share * du)
        store(x, (DV, i), -share * dv)
        store(x, (DT, i), share * dT)
        store(x, (DQ, i), -share * _advection(X, x, i, Q, Q_X, Q_Y))
        store(x, (ENERGY, i), share / 2 * (_product(X, x, i, U, U) + _product(X, x, i, V, V)))


@kernel
def rates_adjoint(values: int, X: Array, y: Array) -> None:
    for i in range(0, values, LINE // y.itemsize):
        _ask_ahead(X, i)
        eta, u, v, t = load(X, (ETA, i)), load(X, (U, i)), load(X, (V, i)), load(X, (T, i))
        du, dv, dT, dq = load(y, (DU, i)), load(y, (DV, i)), load(y, (DT, i)), load(y, (DQ, i))
        energy = load(y, (ENERGY, i))
        east = load(X, (T_X, i)) * dT + load(X, (Q_X, i)) * dq
        north = load(X, (T_Y, i)) * dT + load(X, (Q_Y, i)) * dq
        force = R * (load(X, (PI_X, i)) * du + load(X, (PI_Y, i)) * dv)
        store(y, (ETA, i), v * du - u * dv)
        store(y, (U, i), u * energy - eta * dv - east + _carried(X, y, i, DU))
        store(y, (V, i), v * energy + eta * du - north + _carried(X, y, i, DV))
        store(y, (T, i), KAPPA * load(X, (OMEGA, i)) * dT - force + _carried(X, y, i, DT))
        store(y, (Q, i), _carried(X, y, i, DQ))
        store(y, (T_X, i), -1.0 * u * dT)
        store(y, (T_Y, i), -1.0 * v * dT)
        store(y, (Q_X, i), -1.0 * u * dq)
        store(y, (Q_Y, i), -1.0 * v * dq)
        store(y, (PI_X, i), -R * t * du)
        store(y, (PI_Y, i), -R * t * dv)
        store(y, (OMEGA, i), KAPPA * t * dT)
        winds = _step(X, U, i) * _both(y, DU, i) + _step(X, V, i) * _both(y, DV, i)
        scalars = _step(X, T, i) * _both(y, DT, i) + _step(X, Q, i) * _both(y, DQ, i)
        store(y, (W, i), -1.0 * (winds + scalars))


@kernel
def pressure_advection_adjoint(values: int, X: Array, y: Array) -> None:
    for i in range(0, values, LINE // y.itemsize):
        advection = load(y, (OMEGA, i)) + load(y, (G, i))
        for a, b in (U, PI_X), (PI_X, U), (V, PI_Y), (PI_Y, V):
            store(y, (a, i), load(y, (a, i)) + load(X, (b, i)) * advection)


@helper
def _ask_ahead(X: Array, i: int) -> None:
    """The state comes from memory, in more streams than a processor follows by itself."""
    for row in range(FACTORS):
        prefetch(X, (row, i + AHEAD))


@helper
def _product(X: Array, x: Array, i: int, a: int, b: int) -> Any:
    return load(X, (a, i)) * load(x, (b, i)) + load(x, (a, i)) * load(X, (b, i))


@helper
def _advection(X: Array, x: Array, i: int, a: int, east: int, north: int) -> Any:
    return _product(X, x, i, U, east) + _product(X, x, i, V, north) + _vertical(X, x, i, a)


@helper
def _vertical(X: Array, x: Array, i: int, a: int) -> Any:
    """σ̇ ∂a/∂σ, as the mean of its values above and below the layer."""
    above = load(X, (W, i - 1)) * _step(x, a, i - 1) + load(x, (W, i - 1)) * _step(X, a, i - 1)
    return above + load(X, (W, i)) * _step(x, a, i) + load(x, (W, i)) * _step(X, a, i)


@helper
def _carried(X: Array, y: Array, i: int, rate: int) -> Any:
    """The transpose of -σ̇ ∂/∂σ."""
    return load(X, (W, i)) * _both(y, rate, i) - load(X, (W, i - 1)) * _both(y, rate, i - 1)


@helper
def _step(x: Array, a: int, i: int) -> Any:
    return load(x, (a, i + 1)) - load(x, (a, i))


@helper
def _both(x: Array, a: int, i: int) -> Any:
    return load(x, (a, i + 1)) + load(x, (a, i))
