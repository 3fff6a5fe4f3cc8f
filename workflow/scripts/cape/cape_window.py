"""One control forecast of either series, with its norms, its singular vectors and its twins."""

import json
import logging
from datetime import datetime, timedelta
from functools import cached_property
from typing import Any, Self

import numpy as np
import xarray as xr
from scipy.sparse.linalg import LinearOperator

from tlpipe.datasets.forecasts import TOLERANCE, TWIN_AMPLITUDE, WINDOW, Forecasts
from tlpipe.datasets.seeds import generators
from tlpipe.errors import BlowUpError
from tlpipe.methods.linearization import Linearization
from tlpipe.methods.singular_vectors import SingularVectors, leading_singular_vectors
from tlpipe.methods.trajectory import Trajectory
from tlpipe.models.primitive.box import Box
from tlpipe.models.primitive.space import Space
from tlpipe.numerics.arrays import Array
from tlpipe.storage import cf

log = logging.getLogger("tlpipe")
EPOCH, HOUR = datetime(1970, 1, 1), timedelta(hours=1)
ROUND_OFF = 1e-6  # a singular value under this share of the first is noise in float32


def forecasts_of(
    data: xr.Dataset, surface: xr.Dataset, climate: xr.Dataset | None, single: bool = True
) -> Forecasts:
    """The model that a stored result was made with."""
    space, diffusivity = Space(**json.loads(data.attrs["model"])), float(data.attrs["diffusivity"])
    return Forecasts(space, surface, diffusivity=diffusivity, climate=climate, single=single)


def model_attributes(forecasts: Forecasts) -> dict[str, Any]:
    model = {"truncation": forecasts.space.sphere.truncation, "levels": forecasts.space.levels}
    return {"model": json.dumps(model), "diffusivity": forecasts.diffusivity}


def start_of(data: xr.Dataset) -> datetime:
    return EPOCH + timedelta(seconds=round(3600 * float(data["time"])))


def time_variable(dims: Any, times: Any) -> xr.Variable:
    hours = np.vectorize(lambda time: (time - EPOCH) / HOUR)(times)
    calendar: dict[str, Any] = {"calendar": "standard", "units_metadata": "leap_seconds: none"}
    units = "hours since 1970-01-01"
    return cf.variable(dims, hours, "analysis time", units, standard_name="time", **calendar)


class Window:
    """The forecast from the state X at `time`. `squares` and `mean` are its two CAPE norms."""

    def __init__(
        self, forecasts: Forecasts, time: datetime, X: Array, box: dict[str, float]
    ) -> None:
        self.time, self.model, self.X = time, forecasts.starting(time), X.astype(float)
        self.box, self._has_physics = Box(forecasts.space, **box), forecasts.physics is not None
        self._attributes = model_attributes(forecasts) | {"box": json.dumps(box)}
        self.end = self.model.linearize(self.X)
        if not np.isfinite(self.end).all():
            raise BlowUpError(f"The forecast from {time} blew up.")
        self.control = Trajectory(self.model, np.array([self.X, self.end]))
        self.squares, self.mean = self.box.cape_norms(self.end)

    @classmethod
    def of(cls, case: xr.Dataset, surface: xr.Dataset, climate: xr.Dataset | None) -> Self:
        """The forecast of a stored summary, made again."""
        forecasts, box = forecasts_of(case, surface, climate), json.loads(case.attrs["box"])
        return cls(forecasts, start_of(case), case["state"].to_numpy(), box)

    def by_lanczos(
        self, name: str, final: LinearOperator, count: int, seed: int, tolerance: float = TOLERANCE
    ) -> SingularVectors:
        log.info(f"Computing the {name} vectors.")
        vectors = leading_singular_vectors(
            Linearization(self.control),
            count,
            initial=self.box.initial_energy(),
            final=final,
            tolerance=tolerance,
            seed=generators(seed, f"cape_{self.time.isoformat()}", name, [0])[0],
        )
        return self._adding_cape(vectors)

    @cached_property
    def matrix(self) -> Array:
        """C P M of (2.10). Each column of the box that has CAPE gives a row, by one adjoint run."""
        ends = [self.squares.rmatvec(row) for row in np.eye(self.squares.shape[0])]
        return self.model.adjoint(self.X, np.reshape(ends, (-1, self.model.size)))

    def decomposed(self, rows: Array, count: int, humidity: float = np.inf) -> tuple[Array, Array]:
        """The leading singular values and initial vectors of a matrix, for a weight of humidity."""
        S = self.box.initial_energy(humidity)
        A = (S @ rows.T).T
        squares, left = np.linalg.eigh(A @ A.T)  # it has few rows, and this is its SVD
        kept = np.flatnonzero(squares > ROUND_OFF**2 * squares.max(initial=0))[::-1][:count]
        values = np.sqrt(squares[kept])
        return values, (S @ (A.T @ (left[:, kept] / values))).T

    def by_matrix(self, count: int) -> list[SingularVectors]:
        """The exact CAPE vectors and SCAPE vector. The matrix of the mean is a sum of the rows."""
        roots = np.sqrt(self.box.weights[self.box.cape(self.end).value > 0])
        found = self.decomposed(self.matrix, count), self.decomposed(roots[None] @ self.matrix, 1)
        return [
            self._adding_cape(SingularVectors(values, x, self.model.tangent(self.X, x)))
            for values, x in found
        ]

    def twins(self, cape: SingularVectors) -> dict[str, xr.Variable]:
        """The nonlinear runs of section 2.4, with the leading CAPE vector added and subtracted.

        Where the control has physics, one pair is given its tendencies and one makes its own.
        """
        models = {"twin": self.model.replaying(self.X)}
        if self._has_physics:
            models["free_twin"] = self.model
        scale, ends = np.nan, dict.fromkeys(models, np.full((2, self.model.size), np.nan))
        if len(cape.values):
            log.info("Running the twins.")
            scale = TWIN_AMPLITUDE / abs(self.model.space.to_fields(cape.initial[0]).T).max()
            starts = self.X + scale * np.array([cape.initial[0], -cape.initial[0]])
            ends = {name: model.run(starts, 1) for name, model in models.items()}
        label, units = "final state with the vector added, and subtracted", self.model.units.state
        return {
            "twin_scale": cf.variable((), scale, "factor on the leading CAPE vector in the twins"),
            **{
                name: cf.variable(("sign", "component"), X, label, units)
                for name, X in ends.items()
            },
        }

    def dataset(self, found: list[SingularVectors]) -> xr.Dataset:
        """The control, with the TE, the CAPE and the SCAPE vectors."""
        units, states = self.model.units, ("lead_time", "component")
        vectors = np.concatenate([np.stack([v.initial, v.evolved], axis=1) for v in found])
        norms = np.repeat(np.arange(3, dtype=np.int32), [len(v.values) for v in found])
        return xr.Dataset(
            {
                "state": cf.variable(states, self.control.states, units.state_name, units.state),
                "perturbation": cf.variable(
                    ("vector", *states), vectors.astype(np.float32), "singular vector", units.state
                ),
                "final_norm": cf.variable("vector", norms, "final norm: 0 TE, 1 CAPE, 2 SCAPE"),
            },
            {
                "lead_time": cf.variable("lead_time", [0.0, WINDOW], "lead time", "hours"),
                "time": time_variable((), self.time),
            },
            {"title": "Singular vectors", **self._attributes},
        )

    def _adding_cape(self, vectors: SingularVectors) -> SingularVectors:
        """The sign is free, and section 2.3.2 takes the one that adds CAPE."""
        signs = np.array([-1 if self.mean.matvec(x)[0] < 0 else 1 for x in vectors.evolved])[
            :, None
        ]
        return SingularVectors(vectors.values, signs * vectors.initial, signs * vectors.evolved)
