"""The target box, and the norms of the thesis's singular vectors as linear operators."""

import numpy as np
from scipy.sparse import diags_array
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from tlpipe.errors import InputError
from tlpipe.models.primitive.cape import CapeOperator
from tlpipe.models.primitive.space import Fields, Space
from tlpipe.numerics.arrays import Array
from tlpipe.numerics.spectral.patch import Patch


class Box:
    """The columns of the model's grid from `west` eastward to `east`, in degrees.

    The final norms look at these columns alone, so they include the projection P.
    """

    def __init__(self, space: Space, south: float, north: float, west: float, east: float) -> None:
        sphere, self.space = space.sphere, space
        self.west = (west + 180) % 360 - 180
        self.east = self.west + ((east - west) % 360 or 360)
        self.south, self.north = south, north
        rows = (south <= sphere.lat) & (sphere.lat <= north)
        lon = np.sort((sphere.lon - self.west) % 360 + self.west)
        self.patch = Patch(sphere, sphere.lat[rows], lon[lon <= self.east])
        area = np.outer(sphere.weights[rows], np.ones_like(self.patch.lon)) / len(sphere.lon)
        if not area.size:
            raise InputError(f"The box holds no grid point at T{sphere.truncation}. Widen it.")
        self.fraction = float(area.sum())  # of the globe
        self.weights = area / self.fraction

    def fields(self, X: Array) -> Fields:
        return self.space.to_fields(X, self.patch)

    def mean(self, field: Array) -> Array:
        return (field * self.weights).sum(axis=(-2, -1))

    def cape(self, X: Array, less_inhibition: bool = False) -> CapeOperator:
        fields = self.fields(X)
        return CapeOperator(self.space.boundaries, *fields[2:], less_inhibition=less_inhibition)

    def initial_energy(self, humidity: float = np.inf) -> LinearOperator:
        """E^-½ of the global total energy, counted per kg of the air in the box.

        `humidity` is the weight of its term. An infinite one leaves it unperturbed.
        """
        scale = np.where(self.space.is_dry, 1, (self.space.unit > 0).ravel() / np.sqrt(humidity))
        return aslinearoperator(diags_array(np.sqrt(self.fraction) * scale))

    def final_energy(self) -> LinearOperator:
        """Its squared length is the mean dry total energy in the box, in J kg-1."""
        energies = self.space.energies
        scale = np.sqrt(np.concatenate(energies._replace(q=0 * energies.q)) * self.weights)

        def forward(x: Array) -> Array:
            return (np.concatenate(self.fields(x.ravel())) * scale).ravel()

        def adjoint(y: Array) -> Array:
            parts = np.split(y.reshape(scale.shape) * scale, self.space.levels * np.arange(1, 5))
            return self.space.to_fields_adjoint(Fields(*parts), self.patch)

        return LinearOperator((scale.size, self.space.size), forward, adjoint, dtype=float)

    def cape_norms(
        self, X: Array, less_inhibition: bool = False
    ) -> tuple[LinearOperator, LinearOperator]:
        """About the state X: the box's root-mean-square change of CAPE, and its mean change.

        The first has one row for each column that has CAPE. The second is Σ C of (2.12).
        With `less_inhibition` they are the norms of section 2.5, in which every column counts.
        """
        cape = self.cape(X, less_inhibition)
        active = (cape.value > 0) | less_inhibition
        scale = np.sqrt(self.weights[active])

        def forward(x: Array) -> Array:
            return cape.tangent(*self.fields(x.ravel())[2:])[active] * scale

        def adjoint(y: Array) -> Array:
            field = np.zeros(active.shape)
            field[active] = y.ravel() * scale
            T, q, log_ps = cape.adjoint(field)
            return self.space.to_fields_adjoint(Fields(0 * T, 0 * T, T, q, log_ps), self.patch)

        squares = LinearOperator((len(scale), self.space.size), forward, adjoint, dtype=float)
        return squares, aslinearoperator(scale[None]) @ squares
