"""Any model seen as a map from one time step to the next."""

from operator import attrgetter
from typing import Any

from tlpipe.models.base import Model, StepModel
from tlpipe.numerics.arrays import Array


def _forwarded(name: str) -> Any:
    """The attribute or method of this name that the wrapped model has."""
    return property(attrgetter(f"_model.{name}"))


class WholeStep(StepModel):
    """Makes a linearization act once a step, as in thesis (4.28), and not at every stage.

    The runs are the same. But a Runge-Kutta step of a bilinear model is of degree 16, so it takes
    eight points to be exact, where one at each stage would do.
    """

    def __init__(self, model: Model) -> None:
        self._model, self.size, self.dt, self.units = model, model.size, model.dt, model.units

    def step(self, X: Array) -> Array:
        return self._model.step(X)

    def tangent(self, X: Array, x: Array) -> Array:
        stages, _ = self._model._stages(X)
        return self._model._linear_step([[X] for X in stages], [1], x)[1]

    def adjoint(self, X: Array, y: Array) -> Array:
        stages, _ = self._model._stages(X)
        return self._model._linear_step([[X] for X in stages[::-1]], [1], y, adjoint=True)[1]

    # All that does not depend on the time scheme is the wrapped model's.
    initial_state = _forwarded("initial_state")
    random_perturbation = _forwarded("random_perturbation")
    inner = _forwarded("inner")
    to_flat = _forwarded("to_flat")
    from_flat = _forwarded("from_flat")
    time_of = _forwarded("time_of")
    _carried = _forwarded("_carried")
    _precision = _forwarded("_precision")
    _tangent_error = _forwarded("_tangent_error")
    _scale = _forwarded("_scale")
    _lacks = _forwarded("_lacks")
    _takes_batches = _forwarded("_takes_batches")
    _calls_per_tangent = _forwarded("_calls_per_tangent")
    _notes = _forwarded("_notes")
    _warnings = _forwarded("_warnings")
    _is_free = _forwarded("_is_free")
    _where = _forwarded("_where")
    _variables = _forwarded("_variables")
    _component = _forwarded("_component")
    _to_dataset = _forwarded("_to_dataset")
    _from_dataset = _forwarded("_from_dataset")
    _perturbation = _forwarded("_perturbation")
    _inner_matrix = _forwarded("_inner_matrix")
    _diagonal = _forwarded("_diagonal")
