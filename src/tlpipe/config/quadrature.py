"""The experiments of chapters 1 and 4, and two that extend them."""

from pydantic import Field

from tlpipe.config.shared import (
    Count,
    Iterations,
    Length,
    Members,
    MostRuns,
    NonNegative,
    Norm,
    ObservationError,
    ObservationInterval,
    ObservationSpacing,
    Positive,
    Positives,
    Section,
    Windows,
)


class Sketch(Section):
    length: Length = 0.4
    norm: Norm = 5.0
    iterations: Iterations = 4


class Transformed(Section):
    members: Members = 50
    length: Length = 4.0
    norm: Norm = 10.0
    points: Count = Field(default=5, description="The most quadrature points.")
    per_step: bool = Field(
        default=True,
        description="Whether the points apply once in each step, and not at every stage.",
    )


class Sensitivity(Section):
    members: Members = 1
    length: Length = 2.0
    lag_hours: Positive = Field(
        default=8.0, description="The time between the background and the truth, in hours."
    )
    iterations: Count = Field(default=51, description="How many steps the solver takes.")


class Remark5(Section):
    members: Members = 50
    windows: Windows = Field(default=[0.2, 0.4, 0.6])
    norm: Norm = 10.0
    trust_radius: Positive = Field(
        default=10.0, description="The farthest that the trajectory may move in one outer loop."
    )
    max_runs: MostRuns = 1200


class Twin(Section):
    background_error: Positive = Field(description="The background's standard deviation.")
    correlation_length: Positive = Field(
        default=1.0,
        description="The background's errors correlate as exp(−distance / this), in grid points.",
    )
    observation_error: ObservationError

    @property
    def B(self) -> dict[str, float]:
        return {"error": self.background_error, "correlation_length": self.correlation_length}


class Cycle(Twin):
    window: Positive = Field(description="The length of the assimilation window.")
    observation_interval: ObservationInterval
    observation_spacing: ObservationSpacing


class Impact(Cycle):
    members: Members = 20
    outer_loops: Count = Field(
        default=4, description="How many outer loops the fixed-point solver takes."
    )
    leads: Positives = Field(
        default=[0.2, 0.4, 0.6, 1.0, 1.5, 2.0, 3.0],
        description="The forecast lengths, from the start of the window.",
    )


class Convergence(Twin):
    members: Members = 50
    windows: Windows = Field(default=[0.1, 0.2, 0.3, 0.4, 0.6])
    max_runs: MostRuns = 600
    tolerance: NonNegative = Field(default=1e-4, description="What counts as converged.")


class QuadratureStudy(Section):
    l63_analysis: Cycle = Field(
        default=Cycle(
            background_error=2,
            observation_error=1,
            window=1,
            observation_interval=0.1,
            observation_spacing=3,
        ),
        description="Fig. 1.1. Lorenz 63 has a fixed time step of 0.01.",
    )
    l63_relinearization: Sketch = Field(default=Sketch(), description="Fig. 1.2.")
    l96_transformed: Transformed = Field(default=Transformed(), description="Fig. 4.1.")
    qg_sensitivity: Sensitivity = Field(default=Sensitivity(), description="Fig. 4.2.")
    l96_remark5: Remark5 = Field(
        default=Remark5(), description="Remark 5, and part of `extensions_convergence`."
    )
    l96_impact: Impact = Field(
        default=Impact(
            background_error=1,
            observation_error=0.5,
            window=0.2,
            observation_interval=0.1,
            observation_spacing=2,
        ),
        description="`extensions_impact`.",
    )
    l96_convergence: Convergence = Field(
        default=Convergence(background_error=1.5, observation_error=0.5),
        description="`extensions_convergence`.",
    )
