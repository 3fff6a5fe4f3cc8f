"""The open questions of thesis section 5.2. Durations are in days (QG) or time units (Lorenz)."""

from typing import Annotated

from pydantic import Field

from tlpipe.config.quadrature import Twin
from tlpipe.config.shared import Count, Number, Positive, Positives, Section, Whole


class MoistPhysics(Section):
    condensation_hours: Positive = 4.0
    vectors: Count = 3
    twin_factors: Positives = Field(default=[0.1, 0.3, 3.0])


class LargestGrowth(Section):
    members: Count
    length: Positive
    norms: Positives
    starts: Count


class Resolution(Section):
    members: Count = 5
    length: Positive = 2.0
    lag: Positive = 2.0
    iterations: Count = 6
    hyperdiffusion_days: Positive = 2.0


class Weak(Twin):
    members: Count = 30
    windows: Positives = Field(default=[0.1, 0.2, 0.3, 0.4, 0.6])
    bias: Positive = 2.0
    bias_correlation_length: Positive = 10.0
    observation_interval: Positive = 0.1
    observation_spacing: Count = 1
    max_runs: Count = 600


class Ensembles(Section):
    members: Count = 50
    ensemble_size: Annotated[Whole, Field(ge=2)] = 40
    cycles: Count = 200
    observation_interval: Positive = 0.05
    observation_spacing: Count = 2
    observation_error: Positive = 1.0
    inflation: Annotated[Number, Field(ge=1)] = 1.03
    localization: Positive = 6.0
    leads: Positives = Field(default=[0.2, 0.5, 1.0, 1.5, 2.0])


class FurtherResearch(Section):
    moist_physics: MoistPhysics = MoistPhysics()
    l96_largest_growth: LargestGrowth = LargestGrowth(
        members=20, length=0.4, norms=[0.5, 1, 2, 5, 10], starts=8
    )
    qg_largest_growth: LargestGrowth = LargestGrowth(members=5, length=2, norms=[1, 2, 4], starts=2)
    qg_resolution: Resolution = Resolution()
    l96_weak: Weak = Weak(background_error=1, observation_error=0.5)
    l96_ensembles: Ensembles = Ensembles()
