"""An experiment is a model, an ensemble, a perturbation and some linear runs.

Whatever its model, it follows one chain: trajectory → perturbed run → linear run → indices.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from tlpipe.config.run_kinds import LINEAR, RUN_KINDS, RunKind
from tlpipe.config.shared import longest_interval
from tlpipe.errors import InputError
from tlpipe.plan import paths
from tlpipe.plan.setup import Setup
from tlpipe.plan.step import Cost, File, Step

__all__ = ["LINEAR", "Experiment"]

STEP_SECONDS = 5e-5  # for the calls that make up a time step, whatever its size
MB = 8e-6  # of one value
STAGES = 4  # of a Runge-Kutta step
MOST_OBSERVED = 100_000  # times in one window


@dataclass(frozen=True)
class Experiment:
    name: str
    key: str  # its section of the config, for messages
    seed: int
    model: Setup
    length: float
    members: int = 1
    # States are stored at most this far apart, and also at these durations, given by their keys.
    interval: float = 0.01
    stored_at: dict[str, list[float]] = field(default_factory=dict)
    # The perturbation is one of these.
    norm: float | None = None  # random
    lag: float | None = None  # the control, this much later
    lag_hours: float | None = None
    B: dict[str, float] | None = None  # drawn from a background covariance
    sizes: list[float] | None = None  # random, as shares of the states' spread
    # By name, each with its options and its `method`, which is by default its name.
    runs: dict[str, dict[str, Any]] = field(default_factory=dict)
    stream: str = ""  # the name that seeds its random numbers, if not its own
    splittable: bool = True  # whether separate jobs may compute its members
    # The folders of its nonlinear runs, if it shares them with other experiments.
    control_in: str = ""
    perturbed_in: str = ""

    def chain(self) -> Iterator[Step]:
        yield self._trajectory()
        yield self._perturbed_run()
        for name, options in self.runs.items():
            yield from self._run(name, **{"method": name} | options)

    @cached_property
    def steps(self) -> int:
        return self._stored_steps[-1]

    @cached_property
    def every(self) -> int:
        """The steps from one stored state to the next."""
        return longest_interval(self.interval / self.model.step, *self._stored_steps)

    @property
    def pair(self) -> dict[str, File]:
        return {
            "control": paths.control(self.control_in or self.name),
            "perturbed": paths.perturbed(self.perturbed_in or self.name),
        }

    @property
    def randomness(self) -> dict[str, Any]:
        return {"seed": self.seed, "experiment": self.stream or self.name}

    def in_steps(self, duration: float, key: str) -> int:
        return self.model.steps(duration, f"{self.key}.{key}")

    def multiple(self, duration: float, key: str, part: float, part_key: str) -> int:
        """The duration in steps, checked to be a multiple of `part`."""
        if (steps := self.in_steps(duration, key)) % self.in_steps(part, part_key):
            raise InputError(
                f"{self.key}.{part_key} is {part:g}. Make it divide the {key} of {duration:g}."
            )
        return steps

    def observed_steps(self, window: float, interval: float) -> list[int]:
        last = self.multiple(window, "window", interval, "observation_interval")
        every = self.in_steps(interval, "observation_interval")
        if last // every > MOST_OBSERVED:
            raise InputError(
                f"{self.key} would need observations at {last // every} times, and the limit is "
                f"{MOST_OBSERVED}. Shorten the window, or lengthen observation_interval."
            )
        return list(range(every, last + 1, every))

    def transient(self, duration: float) -> float:
        """The start of a fit, checked to leave two stored times."""
        latest = (self.steps - self.every) * self.model.step
        if duration > latest * (1 + 1e-12):
            raise InputError(
                f"{self.key}.transient is {duration:g}, which leaves nothing to fit. "
                f"Make it {latest:g} or less, or raise {self.key}.length."
            )
        return duration

    def cost(self, runs: float = 1, copies: float = 0, states: float = 10, dense: int = 0) -> Cost:
        """The cost of a step, from a description of its work.

        runs    its time, in nonlinear runs of this experiment
        copies  the size of its output, in stored runs
        states  how many states each member holds in memory at once
        dense   how many square matrices of the state's size it holds and factors

        The constants are from `python benchmarks pipeline`, which prints how well they hold.
        """
        size = float(self.model.size)
        seconds = runs * self.steps * (STEP_SECONDS + self.members * size * self.model.pace)
        return Cost(
            seconds + 1e-10 * dense * size**3,
            copies * MB * self.members * (self.steps // self.every + 1) * size,
            MB * size * (states * self.members + dense * size),
        )

    @cached_property
    def _stored_steps(self) -> list[int]:
        """The steps at which a state must be stored. The last is the end of the run."""
        stored = [self.in_steps(t, key) for key, times in self.stored_at.items() for t in times]
        return [*stored, self.in_steps(self.length, "length")]

    def _trajectory(self) -> Step:
        model, sizes = self.model, {"members": self.members, "steps": self.steps}
        spin_up = model.about(model.spin_up, f"{model.section or self.key}.spin_up")
        step = self._step(
            self.pair["control"],
            "trajectory",
            self.cost(1 + spin_up / self.steps, copies=1),
            model=model.model,
            data=model.data,
            start=model.start,
            **self.randomness,
            **sizes,
            spin_up_steps=spin_up,
            every=self.every,
        )
        return replace(step, uses=(f"tlpipe.models.{model.module}",))

    def _perturbed_run(self) -> Step:
        lag = self.lag and self.in_steps(self.lag, "lag")
        if self.lag_hours:
            hourly = replace(self.model, step=24 * self.model.step)
            lag = hourly.steps(self.lag_hours, f"{self.key}.lag_hours")
        random = {"norm": self.norm, "B": self.B, "sizes": self.sizes, **self.randomness}
        return self._step(
            self.pair["perturbed"],
            "perturbed_run",
            self.cost(max(1, (lag or 0) / self.steps), copies=1, dense=4 * bool(self.B)),
            control=self.pair["control"],
            **{"lag_steps": lag} if lag else {k: v for k, v in random.items() if v is not None},
        )

    def _run(self, name: str, method: str, **options: Any) -> Iterator[Step]:
        """A linear run, the nonlinear runs from its initial estimates, and the indices of each."""
        e = self.name
        linear, reforecast = paths.linear(e, name), paths.reforecast(e, name)
        if method == "4dvar":
            step, copies = self._assimilation(linear, options), 0
        elif method in RUN_KINDS:
            step, copies = self._linear_run(linear, RUN_KINDS[method], options)
        else:
            raise InputError(
                f"The run {name} of {e} has the unknown method {method}. Use 4dvar or one of "
                f"{', '.join(RUN_KINDS)}, or add a row to tlpipe.config.run_kinds."
            )
        yield step
        cost = self.cost(copies, copies)
        yield self._step(
            reforecast, "reforecast", cost, control=self.pair["control"], estimate=linear
        )
        cost = self.cost(copies * 2 / self.every, copies * 8 / self.model.size)
        for run, estimate in (name, linear), (f"from_{name}", reforecast):
            output = paths.indices(e, run)
            yield self._step(output, "indices", cost, **self.pair, estimate=estimate)

    def _linear_run(self, output: File, kind: RunKind, options: dict[str, Any]) -> tuple[Step, int]:
        """Its step, and how many estimates it stores."""
        work = kind.work(**options)
        backward = options.get("inverse") or options.get("round_trip")
        stages = STAGES * self.every * work.replayed if backward else 0
        cost = self.cost(work.runs, work.estimates, work.states + stages)
        step = self._step(output, kind.rule, cost, **self.pair, **options, **kind.fixed)
        return replace(step, script=kind.script), work.estimates

    def _assimilation(self, output: File, options: dict[str, Any]) -> Step:
        """4D-Var takes the place of a linear run, but sees only observations of the other run."""
        step = self._step(
            output,
            "assimilation",
            self.cost(6 * options.get("iterations", 50), 0, 40 * self.steps, dense=8),
            control=self.pair["control"],
            observations=paths.diagnostic(self.name, "observations"),
            **options | {"B": self.B},
        )
        return replace(step, members=1)

    def _step(self, output: File, rule: str, cost: Cost, /, **arguments: Any) -> Step:
        members = self.members if self.splittable else 1
        return Step(output, rule, f"{rule}.py", arguments, cost=cost, members=members)
