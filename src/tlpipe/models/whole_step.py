"""Any model seen as a map from one time step to the next."""

from tlpipe.models.base import Model, StepModel, scheme_of
from tlpipe.models.wrapper import Wrapper
from tlpipe.numerics.arrays import Array


class WholeStep(Wrapper, StepModel):
    """A model whose linearization acts once a time step, and not at every Runge-Kutta stage.

    The nonlinear runs and the standard TL model are the same. But a `Linearization` between two
    runs then sees only their states at whole steps, as in (4.28) of Stappers' thesis. A Runge-Kutta
    step of a bilinear model is of degree 16, so it takes eight quadrature points to be exact, where
    one at each stage would do.

    Args:
        model: The model to treat as a map from one step to the next.
    """

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        self.__model = model

    def step(self, X: Array) -> Array:
        return self.__model.step(X)

    def tangent(self, X: Array, x: Array) -> Array:
        scheme = scheme_of(self.__model)
        stages, _ = scheme.stages(X)
        return scheme.linear_step([[X] for X in stages], [1], x)[1]

    def adjoint(self, X: Array, y: Array) -> Array:
        scheme = scheme_of(self.__model)
        stages, _ = scheme.stages(X)
        return scheme.linear_step([[X] for X in stages[::-1]], [1], y, adjoint=True)[1]
