"""The article's experiments and their sizes. Durations are in days (QG) or time units (Lorenz)."""

from typing import Annotated

from pydantic import Field

from tlpipe.config.shared import (
    Count,
    Iterations,
    Lag,
    Length,
    Members,
    NonNegative,
    Norm,
    Positive,
    Relaxation,
    Section,
)


class Ensemble(Section):
    members: Members
    length: Length


class Lagged(Ensemble):
    lag: Lag
    iterations: Iterations


class Pairs(Lagged):
    spacing: Positive = Field(
        description="The time from one pair to the next along their one long run. It must divide "
        "`lag`."
    )


class Perturbed(Ensemble):
    norm: Norm = 10.0


class Iterated(Perturbed):
    iterations: Iterations


class Regularized(Iterated):
    alpha: Relaxation
    continued_to: Count = Field(
        default=40, description="The iterations of Fig. 7c, of which only the final error is kept."
    )


class Trilinear(Perturbed):
    alphas: Annotated[list[NonNegative], Field(min_length=1)] = Field(
        description="The weights α of the trilinear term in the article's (44)."
    )


class Roundoff(Ensemble):
    transient: Positive = Field(
        description="The time that is left out at the start of the fit, and of the Lyapunov "
        "exponent."
    )


class Climate(Section):
    length: Positive = Field(description="The period of the average.")
    max_lag: Positive = Field(description="The longest lag between two states.")


class Example(Section):
    steps: Count = Field(description="The window, as a number of time steps.")


class Projection(Example):
    members: Members = Field(description="How many random pairs of runs there are.")


class Stappers2012(Section):
    qg_maps: Lagged = Field(
        default=Lagged(members=1, length=2, lag=100, iterations=4),
        description="Fig. 1, which draws the first member.",
    )
    qg_pairs: Pairs = Field(
        default=Pairs(members=300, length=2, lag=100, iterations=4, spacing=5),
        description="The similarities of many pairs like that of Fig. 1.",
    )
    qg_forward: Lagged = Field(
        default=Lagged(members=20, length=5, lag=2, iterations=4), description="Fig. 2."
    )
    qg_roundoff: Roundoff = Field(
        default=Roundoff(members=10, length=300, transient=10), description="Fig. 5."
    )
    qg_climate: Climate = Field(default=Climate(length=365, max_lag=50), description="Fig. A.1.")
    l96_forward: Iterated = Field(
        default=Iterated(members=50, length=1, iterations=5), description="Fig. 3."
    )
    l96_inverse: Iterated = Field(
        default=Iterated(members=50, length=0.4, iterations=4), description="Fig. 4."
    )
    l96_round_trip: Perturbed = Field(
        default=Perturbed(members=50, length=0.6), description="Section 6.3."
    )
    l96_propagator: Ensemble = Field(default=Ensemble(members=50, length=1), description="Fig. 6.")
    l96_regularized: Regularized = Field(
        default=Regularized(members=50, length=1, iterations=10, alpha=8), description="Fig. 7."
    )
    l96_trilinear: Trilinear = Field(
        default=Trilinear(members=50, length=1, alphas=[0, 0.2, 0.4, 0.6, 0.8, 1]),
        description="Fig. 8.",
    )
    l96_roundoff: Roundoff = Field(
        default=Roundoff(members=50, length=60, transient=2), description="Section 6.4.2."
    )
    l96_climate: Climate = Field(
        default=Climate(length=73, max_lag=10), description="Figs. B.1 and B.3."
    )
    example1: Example = Field(default=Example(steps=100), description="The vorticity equation.")
    example2: Example = Field(
        default=Example(steps=150), description="The momentum equation of a gas."
    )
    projection: Projection = Field(
        default=Projection(members=50, steps=200),
        description="The iteration for positive variables, (43).",
    )
