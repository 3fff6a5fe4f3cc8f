"""The examples with constraints in Stappers and Barkmeijer (2012), sections 2 and 7.1.

The article gives their equations only, so the domains, constants and starts are ours. Each is a
`ConstrainedSystem` of `tlpipe.methods.constraints`. Upper case is a state and lower case a
perturbation, as in the article.
"""

from typing import TypeAlias

import numpy as np

from tlpipe.numerics.arrays import Array

Variables: TypeAlias = dict[str, Array]


def _fourier_matrix(factors: np.ndarray) -> Array:
    """The matrix that multiplies wavenumbers 0, 1, … of a periodic row by these factors.

    On grids as small as these, it is several times faster than the transforms that it stands for.
    """
    identity = np.eye(2 * (len(factors) - 1))
    return np.fft.irfft(factors * np.fft.rfft(identity))


class Vorticity:
    """Example 1, on a periodic square of side 2π. The state is the absolute vorticity η(y, x).

    ∂η/∂t = -u · ∇η,    0 = ∇²ψ + f - η,    0 = u - k × ∇ψ
    """

    points, dt = 32, 0.1

    def __init__(self) -> None:
        self.grid = 2 * np.pi * np.arange(self.points) / self.points
        self.f = 2 * np.sin(self.grid)[:, None]
        k = np.arange(self.points // 2 + 1)
        self._derivative = _fourier_matrix(1j * k)
        self._two_thirds = _fourier_matrix(k < self.points / 3)
        k2 = k**2 + np.fft.fftfreq(self.points, 1 / self.points)[:, None] ** 2
        self._inverse_laplacian = -1 / np.where(k2 > 0, k2, np.inf)

    def start(self) -> tuple[Array, Array]:
        """The control's state, and its perturbation."""
        x, y = np.meshgrid(self.grid, self.grid)
        Eta = self.f + np.sin(2 * x) * np.cos(y) + np.cos(x + 3 * y)
        return Eta, (np.cos(3 * x - y) + np.sin(x + 2 * y)) / 2

    def solve(self, Eta: Array) -> Variables:
        Psi, U = self._flow(Eta - self.f)
        return {"state": Eta, "psi": Psi, "u": U, "tendency": self._advection(U, Eta)}

    def solve_linear(self, about: Variables, eta: Array) -> Variables:
        psi, u = self._flow(eta)
        tendency = self._advection(u, about["state"]) + self._advection(about["u"], eta)
        return {"state": eta, "psi": psi, "u": u, "tendency": tendency}

    def _flow(self, relative_vorticity: Array) -> tuple[Array, Array]:
        psi = np.fft.irfft2(self._inverse_laplacian * np.fft.rfft2(relative_vorticity))
        psi_x, psi_y = self._gradient(psi)
        return psi, np.array([-psi_y, psi_x])

    def _advection(self, u: Array, eta: Array) -> Array:
        """-u · ∇η, less the waves that would alias."""
        eta_x, eta_y = self._gradient(eta)
        return np.asarray(-self._two_thirds @ (u[0] * eta_x + u[1] * eta_y) @ self._two_thirds)

    def _gradient(self, field: Array) -> tuple[Array, Array]:
        return field @ self._derivative, self._derivative.T @ field


def pressure(Rho: Array, T: Array, R: float) -> Array:
    """Example 3, the gas law (7)."""
    return R * Rho * T


def linear_pressure(Rho: Array, T: Array, rho: Array, t: Array, R: float) -> Array:
    return R * (rho * T + Rho * t)


class Gas:
    """Examples 2 and 3, on a periodic line of length 2π. The state is ρ, u's two components and T.

    The article's equations, for the wind u and the momentum density m, are

        ρ ∂u/∂t + (m · ∇) u + f k × m = -∇p - ρ ∇φ + ν ∇²u,    0 = ρ u - m,    0 = p - ρ R T

    We close them with ∂ρ/∂t = -∇ · m and ∂T/∂t = -u · ∇T - (γ - 1) T ∇ · u + ν ∇²T.
    """

    points, dt = 64, 0.02
    f, R, nu, gamma = 1.0, 1.0, 0.05, 1.4

    def __init__(self) -> None:
        self.grid = 2 * np.pi * np.arange(self.points) / self.points
        self._derivative = _fourier_matrix(1j * np.arange(self.points // 2 + 1))
        phi = 0.2 * np.cos(self.grid)
        self._grad_phi = np.array([self._dx(phi), np.zeros(self.points)])

    def start(self) -> tuple[Array, Array]:
        """The control's state, and its perturbation."""
        x, sin, cos = self.grid, np.sin, np.cos
        state = 1 + 0.2 * sin(x), 0.2 * cos(x), 0.1 * sin(2 * x), 1 + 0.1 * cos(x)
        perturbation = 0.2 * cos(2 * x), 0.2 * sin(x), 0.1 * cos(x), 0.1 * sin(2 * x)
        return np.array(state), np.array(perturbation)

    def solve(self, X: Array) -> Variables:
        Rho, U, T, dx = X[0], X[1:3], X[3], self._dx
        M, P = Rho * U, pressure(Rho, T, self.R)
        U_t = (self._forces(Rho, U, M, P) - M[0] * dx(U)) / Rho
        T_t = self.nu * dx(dx(T)) - self._cooling(U, T)
        return {"state": X, "m": M, "p": P, "tendency": np.array([-dx(M[0]), *U_t, T_t])}

    def solve_linear(self, about: Variables, x: Array) -> Variables:
        X, M, U_t = about["state"], about["m"], about["tendency"][1:3]
        Rho, U, T, dx = X[0], X[1:3], X[3], self._dx
        rho, u, t = x[0], x[1:3], x[3]
        m, p = rho * U + Rho * u, linear_pressure(Rho, T, rho, t, self.R)
        # The term ρ ∂u/∂t is why the linear model needs the trajectory's tendency too.
        u_t = (self._forces(rho, u, m, p) - m[0] * dx(U) - M[0] * dx(u) - rho * U_t) / Rho
        t_t = self.nu * dx(dx(t)) - self._cooling(u, T) - self._cooling(U, t)
        return {"state": x, "m": m, "p": p, "tendency": np.array([-dx(m[0]), *u_t, t_t])}

    def _forces(self, rho: Array, u: Array, m: Array, p: Array) -> Array:
        """Coriolis, pressure, gravity and friction, which are linear in these four."""
        coriolis_and_pressure = np.array([self.f * m[1] - self._dx(p), -self.f * m[0]])
        friction = self.nu * self._dx(self._dx(u))
        return np.asarray(coriolis_and_pressure - rho * self._grad_phi + friction)

    def _cooling(self, u: Array, T: Array) -> Array:
        """By advection and expansion. It is bilinear in the wind and the temperature."""
        return np.asarray(u[0] * self._dx(T) + (self.gamma - 1) * T * self._dx(u[0]))

    def _dx(self, field: Array) -> Array:
        return field @ self._derivative


class Logarithm:
    """dX/dt = ln X as it stands. It has no constraint, and is not bilinear."""

    def state(self, X: float) -> Array:
        return np.array([X])

    def solve(self, X: Array) -> Variables:
        return {"state": X, "tendency": np.log(X)}

    def solve_linear(self, about: Variables, x: Array) -> Variables:
        return {"state": x, "tendency": x / about["state"]}


class BilinearLogarithm:
    """The same with Y = ln X as a second variable: dX/dt = Y and X dY/dt = Y."""

    def state(self, X: float) -> Array:
        return np.array([X, np.log(X)])

    def solve(self, state: Array) -> Variables:
        X, Y = state
        return {"state": state, "tendency": np.array([Y, Y / X])}

    def solve_linear(self, about: Variables, perturbation: Array) -> Variables:
        X, Y_t = about["state"][0], about["tendency"][1]
        x, y = perturbation
        return {"state": perturbation, "tendency": np.array([y, (y - x * Y_t) / X])}
