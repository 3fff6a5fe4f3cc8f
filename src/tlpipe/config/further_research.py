"""The open questions of thesis section 5.2. Durations are in days (QG) or time units (Lorenz)."""

from typing import Annotated

from pydantic import Field

from tlpipe.config.quadrature import Twin
from tlpipe.config.shared import (
    Count,
    Iterations,
    Lag,
    Length,
    Members,
    MostRuns,
    Number,
    ObservationError,
    ObservationInterval,
    ObservationSpacing,
    Positive,
    Positives,
    Section,
    Whole,
    Windows,
)


class MoistPhysics(Section):
    condensation_hours: Positive = Field(
        default=4.0, description="The e-folding time of excess humidity, in hours."
    )
    vectors: Count = Field(default=3, description="How many singular vectors are found.")
    twin_factors: Positives = Field(
        default=[0.1, 0.3, 3.0],
        description="Further sizes of the leading twins, as multiples of 0.58 K.",
    )


class LargestGrowth(Section):
    members: Members
    length: Length
    norms: Positives = Field(description="The amplitudes. The second largest is drawn as maps.")
    starts: Count = Field(description="How many linear vectors the search starts from.")


class Resolution(Section):
    members: Members = 5
    length: Length = 2.0
    lag: Lag = 2.0
    iterations: Iterations = 6
    hyperdiffusion_days: Positive = Field(
        default=2.0, description="The e-folding time of the T42 model's smallest scale, in days."
    )


class Weak(Twin):
    members: Members = 30
    windows: Windows = Field(default=[0.1, 0.2, 0.3, 0.4, 0.6])
    bias: Positive = Field(
        default=2.0,
        description="How much too low the model's forcing is. It is also the standard deviation "
        "in Q.",
    )
    bias_correlation_length: Positive = Field(
        default=10.0, description="The correlation length of Q, in grid points."
    )
    observation_interval: ObservationInterval = 0.1
    observation_spacing: ObservationSpacing = 1
    max_runs: MostRuns = 600


class Ensembles(Section):
    members: Members = 50
    ensemble_size: Annotated[Whole, Field(ge=2)] = Field(
        default=40, description="How many members the filter has."
    )
    cycles: Count = Field(default=200, description="How many analyses it makes.")
    observation_interval: ObservationInterval = 0.05
    observation_spacing: ObservationSpacing = 2
    observation_error: ObservationError = 1.0
    inflation: Annotated[Number, Field(ge=1)] = Field(
        default=1.03, description="The factor on each background's spread."
    )
    localization: Positive = Field(
        default=6.0, description="The length of the Gaussian taper, in grid points."
    )
    leads: Positives = Field(
        default=[0.2, 0.5, 1.0, 1.5, 2.0],
        description="The forecast lengths, from the last analysis.",
    )


class FurtherResearch(Section):
    moist_physics: MoistPhysics = Field(
        default=MoistPhysics(),
        description="Question 1. It takes its analysis, box and resolution from `cape`.",
    )
    l96_largest_growth: LargestGrowth = Field(
        default=LargestGrowth(members=20, length=0.4, norms=[0.5, 1, 2, 5, 10], starts=8),
        description="Question 2, in Lorenz 96.",
    )
    qg_largest_growth: LargestGrowth = Field(
        default=LargestGrowth(members=5, length=2, norms=[1, 2, 4], starts=2),
        description="Question 2, in the QG model.",
    )
    qg_resolution: Resolution = Field(default=Resolution(), description="Question 3.")
    l96_weak: Weak = Field(
        default=Weak(background_error=1, observation_error=0.5), description="Question 4."
    )
    l96_ensembles: Ensembles = Field(default=Ensembles(), description="Question 6.")
