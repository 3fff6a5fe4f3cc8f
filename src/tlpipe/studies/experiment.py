"""The chain of stages that every experiment follows, whatever its model.

trajectory → perturbed run → linear integration → indices
"""

import math
from dataclasses import dataclass, replace
from typing import Any, Self

from tlpipe.errors import InputError
from tlpipe.studies import analyses
from tlpipe.studies.settings import Shared
from tlpipe.studies.task import Task

RESOURCES = "resources"
RETRIEVE_FIRST = 100
LAND_MASK = Task(
    f"{RESOURCES}/land_mask.nc", "tlpipe.data.land_mask.land_mask", {"folder": RESOURCES}
)


def qg_inputs(truncation: int) -> Task:
    return Task(
        f"{RESOURCES}/qg_t{truncation}.nc",
        "tlpipe.data.qg_inputs.qg_inputs",
        {"folder": RESOURCES, "truncation": truncation},
        priority=RETRIEVE_FIRST,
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
        count = round(duration / self.step)
        if not math.isclose(count * self.step, duration):
            otherwise = f", or change {self.section}.dt" if self.section else ""
            raise InputError(
                f"{key} is {duration:g}, which is not a whole number of time steps. Make it "
                f"{max(count, 1) * self.step:.12g}{otherwise}."
            )
        return count

    def every(self, interval: float, *steps: int) -> int:
        """The most steps within this interval that divide each of the given counts."""
        most = max(1, int(interval / self.step + 1e-9))
        return next(n for n in range(most, 0, -1) if math.gcd(*steps) % n == 0)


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
            spin_up_steps=round(setup.spin_up / setup.step),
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
        values = self.members * (self.steps // self.every + 1) * self.setup.size
        return Task(
            f"results/experiments/{self.name}/{name}.nc",
            f"tlpipe.stages.{function}",
            arguments,
            # The longest chains should start first.
            priority=round(math.log2(self.members * self.steps * self.setup.size)),
            megabytes=500 + values // 10_000,  # room for a dozen copies of the stored run
        )


def _stem(task: Task) -> str:
    return task.output.rpartition("/")[2].removesuffix(".nc")
