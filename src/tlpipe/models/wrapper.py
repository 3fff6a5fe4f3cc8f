"""The base of models that put another time scheme around a given model."""

from operator import attrgetter
from typing import Any

from tlpipe.models.base import Model


def forwarded(name: str, to: str = "_model") -> Any:
    """The attribute or method of this name that the wrapped model has."""
    return property(attrgetter(f"{to}.{name}"))


class Wrapper(Model):
    """All that does not depend on the time scheme is the wrapped model's."""

    def __init__(self, model: Model) -> None:
        self._model, self.size, self.dt, self.units = model, model.size, model.dt, model.units

    initial_state = forwarded("initial_state")
    random_perturbation = forwarded("random_perturbation")
    inner = forwarded("inner")
    to_flat = forwarded("to_flat")
    from_flat = forwarded("from_flat")
    time_of = forwarded("time_of")
    _carried = forwarded("_carried")
    _precision = forwarded("_precision")
    _tangent_error = forwarded("_tangent_error")
    _scale = forwarded("_scale")
    _lacks = forwarded("_lacks")
    _takes_batches = forwarded("_takes_batches")
    _calls_per_tangent = forwarded("_calls_per_tangent")
    _notes = forwarded("_notes")
    _warnings = forwarded("_warnings")
    _is_free = forwarded("_is_free")
    _where = forwarded("_where")
    _variables = forwarded("_variables")
    _component = forwarded("_component")
    _to_dataset = forwarded("_to_dataset")
    _from_dataset = forwarded("_from_dataset")
    _perturbation = forwarded("_perturbation")
    _inner_matrix = forwarded("_inner_matrix")
    _diagonal = forwarded("_diagonal")
