"""The three-level quasi-geostrophic model of Marshall and Molteni (1993), in SI units."""

from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from tlpipe.errors import InputError
from tlpipe.models import qg_kernels as kernels
from tlpipe.models.base import ModelSpace, TendencyModel, Units, require_positive
from tlpipe.models.compiled_steps import CompiledSteps
from tlpipe.models.schemes import Scheme
from tlpipe.numerics.arrays import Array, as_states, over_members
from tlpipe.numerics.spectral.patch import Patch
from tlpipe.numerics.spectral.sphere import Sphere
from tlpipe.numerics.spectral.transforms import on_bands, tabulate
from tlpipe.operators.space import Space
from tlpipe.storage import cf

DAY = 86400.0
RADIUS = 6.371e6
OMEGA = 2 * np.pi / DAY
LEVELS = (200.0, 500.0, 800.0)  # hPa
ROSSBY_RADII = (700e3, 450e3)
SCALE_HEIGHT = 9000.0
THERMAL_RELAXATION = 25 * DAY
EKMAN_TIME = 3 * DAY
GRID = "level", "lat", "lon"
ONE = np.ones(1)  # the weights of a linearization about one run


class QG(TendencyModel):
    """An atmosphere on three levels: the quasi-geostrophic model of Marshall and Molteni (1993).

    Build it with `from_dataset`. Its equation is ∂q/∂t = -J(ψ, q) - D(ψ) + S at 200, 500 and 800
    hPa: the potential vorticity q is carried by the flow with streamfunction ψ, damped by D and
    forced by S. It is bilinear, and in SI units.

    The state is q less its planetary and orographic parts, in s⁻¹, as spherical harmonics without
    the global mean, level after level. The inner product is kinetic energy, so norms are in m s⁻¹.

    Args:
        ds: The dataset that `from_dataset` describes. Here it must run from south to north, east
            from longitude 0, and from the top down.
        hyperdiffusion_days: The time in which diffusion damps the smallest waves by a factor e, in
            days.
        dt: The time step in seconds, or None for the default.

    Attributes:
        truncation: The largest total wavenumber, such as 21 for T21.
    """

    units = Units(
        "s-1", "m s-1", "days", DAY, "spectral coefficient of potential vorticity anomaly"
    )

    @classmethod
    def from_dataset(
        cls, ds: xr.Dataset, hyperdiffusion_days: float = 8.0, dt: float | None = None
    ) -> Self:
        """Build the model on a dataset's Gaussian grid, which sets its truncation.

        Args:
            ds: The model's fields. The workflow writes them to `resources/qg_t21.nc`. They are
                `orography` in m and `land_fraction` on (lat, lon), and `pv_forcing` in s⁻² on
                (level, lat, lon). If there is a `psi_initial`, in m² s⁻¹, `initial_state` starts
                from it. A grid of 32 by 64 points gives T21.
            hyperdiffusion_days: The time in which diffusion damps the smallest waves by a factor e,
                in days.
            dt: The time step in seconds. The default is 2400 at T21 and 1200 at T42.

        Returns:
            The model.
        """
        return cls(_in_order(ds), hyperdiffusion_days, dt)

    def __init__(self, ds: xr.Dataset, hyperdiffusion_days: float, dt: float | None) -> None:
        self.__sphere = sphere = Sphere.of(ds)
        self.truncation = N = sphere.truncation
        self.dt = 2400 * 21 / N if dt is None else dt
        require_positive(hyperdiffusion_days=hyperdiffusion_days, dt=self.dt)
        self.size = len(LEVELS) * len(sphere.n[1:])

        # One (level, level) matrix for each harmonic.
        n, identity = sphere.n[1:, None, None], np.eye(len(LEVELS))
        wavenumber2 = n * (n + 1) / RADIUS**2
        thickness = np.diff(identity, axis=0) / np.c_[list(ROSSBY_RADII)]
        stretching = thickness.T @ thickness
        self.__pv_from_psi = -wavenumber2 * identity - stretching
        self.__psi_from_pv = inversion = np.linalg.inv(self.__pv_from_psi)
        hyperdiffusion = (n * (n + 1) / (N * (N + 1))) ** 4 / (hyperdiffusion_days * DAY)
        damping = stretching @ inversion / THERMAL_RELAXATION - hyperdiffusion * identity
        self.__metric = _for_kernels(wavenumber2 * inversion @ inversion / 6)

        h, land = _field(ds, "orography"), _field(ds, "land_fraction")
        drag = np.zeros((len(LEVELS), *h.shape))
        drag[-1] = (1 + 0.5 * land + 0.5 * (1 - np.exp(-h / 1000))) / EKMAN_TIME

        self.__constants = kernels.Constants(
            tables=tabulate(sphere),
            inversion=_for_kernels(inversion / RADIUS**2),
            damping=_for_kernels(damping),
            forcing=self.__to_spectrum(_field(ds, "pv_forcing", "level")),
            planetary=on_bands(sphere, sphere.to_spectrum(planetary_pv(sphere.lat, h))),
            drag=on_bands(sphere, sphere.to_spectrum(drag)),
        )
        self.__start = np.zeros(self.size)
        if "psi_initial" in ds:
            self.__start = self.from_streamfunction(_field(ds, "psi_initial", "level"))

    def tendency(self, X: Array) -> Array:
        return over_members(kernels.tendency, self.__constants, self.size, X)

    def tangent(self, X: Array, x: Array) -> Array:
        return over_members(_linear_tendency, (self.__constants, False), self.size, X, x)

    def adjoint(self, X: Array, y: Array) -> Array:
        return over_members(_linear_tendency, (self.__constants, True), self.size, X, y)

    def inner(self, x: Array, y: Array) -> Array:
        """Take the kinetic energy product: half the mean of ∇ψˣ·∇ψʸ over the sphere and the levels.

        Args:
            x: Perturbations, of shape (..., size), in s⁻¹.
            y: Other perturbations, of shape (..., size), in s⁻¹.

        Returns:
            One number for each member, of shape (...), in m² s⁻².
        """
        return over_members(kernels.inner, self.__metric, self.size, x, y)[()]

    def dissipation(self, x: Array) -> Array:
        """Apply the damping -D alone. The rest of the linear part only makes Rossby waves.

        Args:
            x: Perturbations, of shape (..., size), in s⁻¹.

        Returns:
            The damping's share of dx/dt, of the same shape, in s⁻².
        """
        still = self.__constants._replace(planetary=np.zeros_like(self.__constants.planetary))
        return over_members(_linear_tendency, (still, False), self.size, np.zeros_like(x), x)

    def initial_state(self, rng: np.random.Generator) -> Array:
        return self.__start + self.random_perturbation(rng, norm=1.0)

    def from_streamfunction(self, psi: Array) -> Array:
        """Make a state from a streamfunction on the model's grid.

        Args:
            psi: The streamfunction in m² s⁻¹, of shape (..., level, lat, lon). It runs from the top
                down, from south to north, and east from longitude 0.

        Returns:
            The state, of shape (..., size).
        """
        q = _couple_levels(self.__pv_from_psi, self.__to_spectrum(psi))
        return q.reshape(*q.shape[:-2], self.size)

    def to_streamfunction(
        self, X: Array, lat: Array | None = None, lon: Array | None = None
    ) -> Array:
        """Give the streamfunction of a state, or of a perturbation, as a map.

        Args:
            X: States, of shape (..., size).
            lat: The latitudes at which to give it, in degrees north, of shape (lat,). The default
                is the model's grid.
            lon: The longitudes, in degrees east, of shape (lon,). The default is the model's grid.

        Returns:
            The streamfunction in m² s⁻¹, of shape (..., level, lat, lon).
        """
        psi = _spectra(self.__psi_from_pv, as_states(X, self.size))
        return self.__sphere.to_grid(psi, lat, lon)

    def __to_spectrum(self, fields: Array) -> Array:
        fields = np.asarray(fields, dtype=np.float64)
        shape = (len(LEVELS), len(self.__sphere.lat), len(self.__sphere.lon))
        if fields.shape[-3:] != shape:
            raise InputError(
                f"Got a field of shape {fields.shape}, but at T{self.truncation} its last axes "
                f"must be (level, lat, lon) = {shape}. Transpose or regrid it."
            )
        return self.__sphere.to_spectrum(fields)[..., 1:].copy()

    def __tlpipe_space__(self) -> Space:
        return _Harmonics(self, self.__sphere, self.__metric, self.__pv_from_psi)

    def __tlpipe_scheme__(self) -> Scheme:
        return _Steps(self, self.__constants) if type(self) is QG else super().__tlpipe_scheme__()


class _Harmonics(ModelSpace):
    model: QG

    def __init__(self, model: QG, sphere: Sphere, metric: Array, pv_from_psi: Array) -> None:
        super().__init__(model)
        self._sphere, self._metric, self._pv_from_psi = sphere, metric, pv_from_psi
        self._psi_from_pv = np.linalg.inv(pv_from_psi).astype(float)
        self._areas = sphere.weights[:, None] / len(sphere.lon)  # their sum over the grid is 1

    def matrix(self) -> Array:
        if type(self.model).inner is not QG.inner:
            return super().matrix()
        harmonics = np.eye(self._metric.shape[-1])
        return np.einsum("ijk,kl->ikjl", self._metric, harmonics).reshape(self.size, self.size)

    def to_dataset(self, X: Array, dims: Sequence[str] = ()) -> xr.Dataset:
        """The streamfunction, since spectral coefficients make no map."""
        return self._on_grid(self.model.to_streamfunction(X), dims)

    def _on_grid(self, values: Array, dims: Sequence[str]) -> xr.Dataset:
        psi = cf.variable((*dims, *GRID), values, "streamfunction", "m2 s-1")
        grid = cf.grid(self._sphere.lat, self._sphere.lon)
        return xr.Dataset({"psi": psi}, {"level": cf.pressure_levels(list(LEVELS)), **grid})

    def from_dataset(self, data: xr.Dataset, t: ArrayLike = 0.0) -> Array:
        data = data if "member" in data.dims else data.expand_dims("member")
        return self.model.from_streamfunction(_field(_in_order(data), "psi", "member", "level"))

    # The matrices that couple the levels are symmetric, and so their own transposes.

    def to_gradients(self, g: Array, dims: Sequence[str] = ()) -> xr.Dataset:
        return self._on_grid(
            self._areas * self._sphere.to_grid(_spectra(self._pv_from_psi, g)), dims
        )

    def from_gradients(self, fields: Mapping[str, Any], members: tuple[int, ...] = ()) -> Array:
        spectra = self._sphere.to_spectrum(fields["psi"] / self._areas)
        return _state(self._psi_from_pv, spectra)

    def root(self, shares: Mapping[str, Array]) -> Any:
        """The winds at the region's points. Cutting ψ off there would put a jet along its edge."""
        from scipy.sparse.linalg import LinearOperator

        if type(self.model).inner is not QG.inner:
            raise InputError("Within a region, the QG model's norm is the kinetic energy alone.")
        sphere, inversion = self._sphere, self._psi_from_pv
        globe, laplacian = Patch(sphere, sphere.lat, sphere.lon), -sphere.n * (sphere.n + 1)
        factor = np.sqrt(shares["psi"] * self._areas / (2 * len(LEVELS))) / RADIUS

        def winds(x: Array) -> Array:
            vorticity = laplacian * _spectra(inversion, x.ravel())
            return (factor * np.array(globe.winds(vorticity, 0 * vorticity))).ravel()

        def transposed(y: Array) -> Array:
            u, v = factor * y.reshape(2, *factor.shape)
            return _state(inversion, laplacian * globe.winds_adjoint(u, v)[0])

        return LinearOperator((2 * factor.size, self.size), winds, transposed, dtype=float)


class _Steps(CompiledSteps):
    def __init__(self, model: QG, constants: kernels.Constants) -> None:
        super().__init__(model)
        self._constants, self._dt = constants, float(model.dt)

    def _run_kernel(self, steps: int, X: Array) -> Array:
        return kernels.run(self._constants, self._dt, steps, X)

    def _linear_kernel(
        self, adjoint: bool, dt: float, points: Array, weights: Array, x: Array
    ) -> Array:
        return kernels.linear(self._constants, adjoint, dt, points, weights, x, 0)

    def run_tangent(self, X: Array, x: Array, steps: int) -> Array:
        def run(c: kernels.Constants, X: Array, x: Array) -> Array:
            return kernels.linear(c, False, self._dt, X[None, None], ONE, x, int(steps))[-1]

        return over_members(run, self._constants, self.model.size, X, x)


def planetary_pv(lat: Array, orography: Array, omega: float = OMEGA) -> Array:
    """f on the upper levels, and f (1 + h/H₀) on the lowest."""
    f = 2 * omega * np.sin(np.radians(lat))[:, None] * np.ones_like(orography)
    return np.stack([f, f, f * (1 + orography / SCALE_HEIGHT)])


def _linear_tendency(which: tuple[kernels.Constants, bool], X: Array, x: Array) -> Array:
    return kernels.linear(*which, 0.0, X[None, None], ONE, x, 0)[-1]


def _couple_levels(matrices: Array, spectra: Array) -> Array:
    return np.einsum("kij,...jk->...ik", matrices, spectra)


def _spectra(matrices: Array, X: Array) -> Array:
    """Couple the levels of flat states, and give each level its global mean of zero."""
    coupled = _couple_levels(matrices, X.reshape(*X.shape[:-1], len(LEVELS), -1))
    return np.insert(coupled, 0, 0.0, axis=-1)


def _state(matrices: Array, spectra: Array) -> Array:
    """Drop the global means of (..., level, harmonic), couple the levels, and flatten."""
    return _couple_levels(matrices, spectra[..., 1:]).reshape(*spectra.shape[:-2], -1)


def _for_kernels(matrices: Array) -> Array:
    """Make symmetric to the last bit, as the adjoint assumes, and put the harmonics last."""
    return np.moveaxis(matrices + matrices.swapaxes(1, 2), 0, -1).copy() / 2


def _in_order(ds: xr.Dataset) -> xr.Dataset:
    """South to north, east from 0 and top down, whichever way the dataset runs."""
    if "lon" in ds.coords:
        ds = ds.assign_coords(lon=ds.lon % 360)
    return ds.sortby([name for name in ("level", "lat", "lon") if name in ds.indexes])


def _field(ds: xr.Dataset, name: str, *leading: str) -> Array:
    dims = (*leading, "lat", "lon")
    if name not in ds or set(ds[name].dims) != set(dims):
        raise InputError(
            f"The QG model needs a variable '{name}' on {dims}. Add it to the dataset."
        )
    values = ds[name].transpose(*dims).to_numpy().astype(np.float64)
    if not np.isfinite(values).all():
        raise InputError(f"The variable '{name}' has missing values. Fill them.")
    return values
