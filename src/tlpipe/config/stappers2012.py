"""The article's experiments and their sizes. Durations are in days (QG) or time units (Lorenz)."""

from typing import Annotated

from pydantic import Field

from tlpipe.config.shared import Count, NonNegative, Positive, Section


class Ensemble(Section):
    members: Count
    length: Positive


class Lagged(Ensemble):
    lag: Positive
    iterations: Count


class Pairs(Lagged):
    spacing: Positive


class Perturbed(Ensemble):
    norm: Positive = 10.0


class Iterated(Perturbed):
    iterations: Count


class Regularized(Iterated):
    alpha: NonNegative
    continued_to: Count = 40  # iterations, of which only the final error is kept


class Trilinear(Perturbed):
    alphas: Annotated[list[NonNegative], Field(min_length=1)]


class Roundoff(Ensemble):
    transient: Positive


class Climate(Section):
    length: Positive
    max_lag: Positive


class Example(Section):
    steps: Count = Field(description="The window, as a number of time steps.")


class Projection(Example):
    members: Count = Field(description="How many random pairs of runs there are.")


class Stappers2012(Section):
    qg_maps: Lagged = Lagged(members=1, length=2, lag=100, iterations=4)
    qg_pairs: Pairs = Pairs(members=300, length=2, lag=100, iterations=4, spacing=5)
    qg_forward: Lagged = Lagged(members=20, length=5, lag=2, iterations=4)
    qg_roundoff: Roundoff = Roundoff(members=10, length=300, transient=10)
    qg_climate: Climate = Climate(length=365, max_lag=50)
    l96_forward: Iterated = Iterated(members=50, length=1, iterations=5)
    l96_inverse: Iterated = Iterated(members=50, length=0.4, iterations=4)
    l96_round_trip: Perturbed = Perturbed(members=50, length=0.6)
    l96_propagator: Ensemble = Ensemble(members=50, length=1)
    l96_regularized: Regularized = Regularized(members=50, length=1, iterations=10, alpha=8)
    l96_trilinear: Trilinear = Trilinear(members=50, length=1, alphas=[0, 0.2, 0.4, 0.6, 0.8, 1])
    l96_roundoff: Roundoff = Roundoff(members=50, length=60, transient=2)
    l96_climate: Climate = Climate(length=73, max_lag=10)
    example1: Example = Field(Example(steps=100), description="The vorticity equation.")
    example2: Example = Field(Example(steps=150), description="The momentum equation of a gas.")
    projection: Projection = Field(
        Projection(members=50, steps=200), description="The iteration for positive variables, (43)."
    )
