"""The experiments of chapters 1 and 4, and two that extend them."""

from pydantic import Field

from tlpipe.config.shared import Count, NonNegative, Positive, Positives, Section


class Sketch(Section):
    length: Positive = 0.4
    norm: Positive = 5.0
    iterations: Count = 4


class Transformed(Section):
    members: Count = 50
    length: Positive = 4.0
    norm: Positive = 10.0
    points: Count = 5
    per_step: bool = True


class Sensitivity(Section):
    members: Count = 1
    length: Positive = 2.0
    lag_hours: Positive = 8.0
    iterations: Count = 51


class Remark5(Section):
    members: Count = 50
    windows: Positives = Field(default=[0.2, 0.4, 0.6])
    norm: Positive = 10.0
    trust_radius: Positive = 10.0
    max_runs: Count = 1200


class Twin(Section):
    background_error: Positive
    correlation_length: Positive = 1.0
    observation_error: Positive

    @property
    def B(self) -> dict[str, float]:
        return {"error": self.background_error, "correlation_length": self.correlation_length}


class Cycle(Twin):
    window: Positive
    observation_interval: Positive
    observation_spacing: Count


class Impact(Cycle):
    members: Count = 20
    outer_loops: Count = 4
    leads: Positives = Field(default=[0.2, 0.4, 0.6, 1.0, 1.5, 2.0, 3.0])


class Convergence(Twin):
    members: Count = 50
    windows: Positives = Field(default=[0.1, 0.2, 0.3, 0.4, 0.6])
    max_runs: Count = 600
    tolerance: NonNegative = 1e-4


class QuadratureStudy(Section):
    l63_analysis: Cycle = Cycle(
        background_error=2,
        observation_error=1,
        window=1,
        observation_interval=0.1,
        observation_spacing=3,
    )
    l63_relinearization: Sketch = Sketch()
    l96_transformed: Transformed = Transformed()
    qg_sensitivity: Sensitivity = Sensitivity()
    l96_remark5: Remark5 = Remark5()
    l96_impact: Impact = Impact(
        background_error=1,
        observation_error=0.5,
        window=0.2,
        observation_interval=0.1,
        observation_spacing=2,
    )
    l96_convergence: Convergence = Convergence(background_error=1.5, observation_error=0.5)
