"""The chain of stages that every experiment follows, whatever its model.

trajectory → perturbed run → linear integration → indices
"""

import math
from dataclasses import dataclass, replace
from typing import Any, Self

from tlpipe.errors import InputError
from tlpipe.studies import analyses
from tlpipe.studies.costs import Cost, Run
from tlpipe.studies.settings import MOST_STEPS, Shared
from tlpipe.studies.task import Task

RESOURCES = "resources"
# Stages that treat each member alone, so that an ensemble can be split over jobs.
BY_MEMBER = {
    *("trajectory", "randomly_perturbed", "lagged", "truth", "reforecast", "indices"),
    *("linear", "relinearized", "quadrature", "stepwise", "lyapunov", "propagator"),
    *("observations", "convergence"),
}
LAND_MASK = Task(
    f"{RESOURCES}/land_mask.nc",
    "tlpipe.data.land_mask.land_mask",
    {"folder": RESOURCES},
    cost=Cost(seconds=10),
)


def qg_inputs(truncation: int) -> Task:
    return Task(
        f"{RESOURCES}/qg_t{truncation}.nc",
        "tlpipe.data.qg_inputs.qg_inputs",
        {"folder": RESOURCES, "truncation": truncation},
    )


@dataclass(frozen=True)
class Setup:
    """A model as configured. Durations are in its reported time unit: days for QG."""

    section: str  # of the config, if its dt is set there
    module: str
    model: dict[str, Any]
    size: int
    step: float
    spin_up: float
    seed: int
    data: Task | None = None
    start: Task | None = None  # a state to start from, in place of a spin-up
    pace: float = 1e-8  # seconds for one step of one of the state's values

    @classmethod
    def lorenz96(cls, config: Shared) -> Self:
        s = config.lorenz96
        model = {"name": "Lorenz96", "size": s.size, "forcing": s.forcing, "dt": s.dt}
        return cls(
            "lorenz96", "tlpipe.models.lorenz96", model, s.size, s.dt, s.spin_up, config.seed
        )

    @classmethod
    def trilinear(cls, config: Shared, alpha: float) -> Self:
        setup = cls.lorenz96(config)
        model = setup.model | {"name": "TrilinearLorenz96", "alpha": alpha}
        return replace(setup, module="tlpipe.models.trilinear", model=model)

    @classmethod
    def qg(cls, config: Shared) -> Self:
        s = config.qg
        dt = s.dt or 2400 * 21 / s.truncation
        model = {"name": "QG", "hyperdiffusion_days": s.hyperdiffusion_days, "dt": dt}
        data = qg_inputs(s.truncation)
        size = 3 * s.truncation * (s.truncation + 2)
        setup = cls("qg", "tlpipe.models.qg", model, size, dt / 86400, s.spin_up, config.seed, data)
        setup = replace(setup, pace=1.1e-7 * (s.truncation / 21) ** 0.7)
        if s.analysis is None:
            return setup
        time, sources = min(analyses.catalogue("qg.analysis", s.analysis).items())
        winds = analyses.reading(
            f"{RESOURCES}/qg_analysis.nc", sources, time, s.truncation, winds_only=True
        )
        arguments = {"analysis": winds, "data": data}
        start = Task(f"{RESOURCES}/qg_start.nc", "tlpipe.stages.qg_start.qg_start", arguments)
        return replace(setup, spin_up=0, start=start)

    def steps(self, duration: float, key: str) -> int:
        count = self.about(duration, key)
        if not math.isclose(count * self.step, duration):
            otherwise = f", or change {self.section}.dt" if self.section else ""
            raise InputError(
                f"{key} is {duration:g}, which is not a whole number of time steps. Make it "
                f"{max(count, 1) * self.step:.12g}{otherwise}."
            )
        return count

    def about(self, duration: float, key: str) -> int:
        """The nearest number of steps."""
        if not duration <= MOST_STEPS * self.step or not self.step:
            needed = duration / self.step if self.step else math.inf
            raise InputError(
                f"{key} is {duration:g}, which would need {needed:.3g} time steps, and the limit "
                f"is {MOST_STEPS:.0e}. Shorten it, or lengthen the step."
            )
        return round(duration / self.step)

    def every(self, interval: float, *steps: int) -> int:
        """The most steps within this interval that divide each of the given counts."""
        most, common = max(1, interval / self.step + 1e-9), math.gcd(*steps)
        low = [n for n in range(1, math.isqrt(common) + 1) if common % n == 0]
        return max(n for n in [*low, *(common // n for n in low)] if n <= most)


@dataclass(frozen=True)
class Experiment:
    name: str
    setup: Setup
    members: int
    steps: int
    every: int
    norm: float | None = None  # of a random perturbation
    lag_steps: int | None = None  # or else the perturbed run is the control, this much later

    @property
    def control(self) -> Task:
        setup = self.setup
        task = self.task(
            "trajectory",
            "nonlinear.trajectory",
            model=setup.model,
            data=setup.data,
            **self.randomness,
            members=self.members,
            spin_up_steps=setup.about(setup.spin_up, f"{setup.section}.spin_up"),
            steps=self.steps,
            every=self.every,
            **({"start": setup.start} if setup.start else {}),
        )
        return replace(task, modules=(setup.module,))

    @property
    def perturbed(self) -> Task:
        settings: dict[str, Any]
        if self.lag_steps:
            function, settings = "lagged", {"lag_steps": self.lag_steps}
        else:
            function, settings = "randomly_perturbed", {"norm": self.norm, **self.randomness}
        return self.task("perturbed", f"nonlinear.{function}", control=self.control, **settings)

    @property
    def pair(self) -> dict[str, Task]:
        return {"control": self.control, "perturbed": self.perturbed}

    @property
    def randomness(self) -> dict[str, Any]:
        return {"seed": self.setup.seed, "experiment": self.name}

    def linear(self, name: str, **settings: Any) -> Task:
        return self.task(f"linear/{name}", "linear.linear", **self.pair, **settings)

    def relinearized(self, name: str, **settings: Any) -> Task:
        return self.task(f"linear/{name}", "relinearized.relinearized", **self.pair, **settings)

    def reforecast(self, estimate: Task) -> Task:
        name = f"reforecast/from_{_stem(estimate)}"
        return self.task(name, "reforecast.reforecast", control=self.control, estimate=estimate)

    def indices(self, estimate: Task) -> Task:
        name = f"indices/{_stem(estimate)}"
        return self.task(name, "indices.indices", **self.pair, estimate=estimate)

    def diagnostic(self, function: str, **arguments: Any) -> Task:
        return self.task(f"diagnostics/{function.rpartition('.')[2]}", function, **arguments)

    def task(self, name: str, function: str, /, **arguments: Any) -> Task:
        run = Run(self.members, self.setup.size, self.steps, self.every, self.setup.pace)
        return Task(
            f"results/experiments/{self.name}/{name}.nc",
            f"tlpipe.stages.{function}",
            arguments,
            cost=run.cost(function, arguments),
            members=self.members if function.rpartition(".")[2] in BY_MEMBER else 1,
        )


def _stem(task: Task) -> str:
    return task.output.rpartition("/")[2].removesuffix(".nc")
