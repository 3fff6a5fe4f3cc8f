"""An experiment is a model, an ensemble, a perturbation and some linear runs.

Whatever its model, it follows one chain: trajectory → perturbed run → linear run → indices.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

from tlpipe.config.adjoints import Direction
from tlpipe.config.run_kinds import LINEAR, RUN_KINDS, RunKind
from tlpipe.config.shared import longest_interval
from tlpipe.errors import InputError
from tlpipe.plan import paths
from tlpipe.plan.setup import Setup
from tlpipe.plan.start_files import StartFile
from tlpipe.plan.step import Cost, File, Step

__all__ = ["LINEAR", "Experiment", "SharedSpinUp"]

STEP_SECONDS = 5e-5  # for the calls that make up a time step, whatever its size
MB = 8e-6  # of one value
STAGES = 4  # of a Runge-Kutta step
MOST_OBSERVED = 100_000  # times in one window
LANCZOS_STEPS = 15  # that the leading singular vector takes, as a rule


class SharedSpinUp(NamedTuple):
    """The states that several experiments start from, and the model that spins them up."""

    file: File
    model: Setup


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
    own_seed: int | None = None  # in place of the config's
    # In place of its own spin-up, it may have one of these.
    start: StartFile | None = None
    shared_spin_up: SharedSpinUp | None = None
    # The perturbation is one of these.
    norm: float | None = None
    perturbed_start: StartFile | None = None
    lag: float | None = None  # the control, this much later
    lag_hours: float | None = None
    B: dict[str, float] | None = None  # drawn from a background covariance
    sizes: list[float] | None = None  # random, as shares of the states' spread
    direction: Direction = field(default_factory=Direction)  # of a `norm` or of `sizes`
    vectors: File | None = None  # singular vectors, whose first gives that direction
    linear_model: Setup | None = None  # whose tangent the linear runs use, if not the model's
    # The linear runs by name, each with its options and its `method`, which is by default its name.
    runs: dict[str, dict[str, Any]] = field(default_factory=dict)
    stream: str = ""  # the name that seeds its random numbers, if not its own
    splittable: bool = True  # whether separate jobs may compute its members
    # The folders of its nonlinear runs, if it shares them with other experiments.
    control_in: str = ""
    perturbed_in: str = ""

    def chain(self) -> Iterator[Step]:
        if self.shared_spin_up:
            yield self._spin_up(*self.shared_spin_up)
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
        seed = self.seed if self.own_seed is None else self.own_seed
        return {"seed": seed, "experiment": self.stream or self.name}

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
            footprint=self.model.footprint,
            start_up=self.model.start_up,
            gpus=self.model.gpus,
        )

    def with_linear_model(self, step: Step) -> Step:
        """The step, given the experiment's `linear_model` if it has one."""
        if not (linear := self.linear_model):
            return step
        return replace(
            step,
            arguments=step.arguments | {"linear_model": linear.model, "linear_data": linear.data},
            uses=linear.uses,
            members=1 if linear.is_users else step.members,
        )

    @cached_property
    def _stored_steps(self) -> list[int]:
        """The steps at which a state must be stored. The last is the end of the run."""
        stored = [self.in_steps(t, key) for key, times in self.stored_at.items() for t in times]
        return [*stored, self.in_steps(self.length, "length")]

    def _spin_up(self, output: File, model: Setup) -> Step:
        """A control run of length zero."""
        spin_up = self._spin_up_steps(model)
        one_step = replace(self, model=model, length=model.step, stored_at={})
        step = self._step(
            output,
            "diagnostic",
            one_step.cost(spin_up, copies=1),
            model=model.model,
            data=model.data,
            **self.randomness,
            members=self.members,
            steps=0,
            spin_up_steps=spin_up,
            every=1,
        )
        return replace(step, script="trajectory.py", uses=model.uses)

    def _spin_up_steps(self, model: Setup) -> int:
        return model.about(model.spin_up, f"{model.section or self.key}.spin_up")

    def _trajectory(self) -> Step:
        model, spin_up, origin = self.model, self._spin_up_steps(self.model), dict[str, Any]()
        if self.shared_spin_up:
            spin_up, origin = 0, {"spun_up": self.shared_spin_up.file}
        elif self.start:
            origin = {"start_file": self.start.setting}
        if model.is_users and not self.sizes:  # an assessment scores its runs as it makes them
            origin["describe"] = True
        step = self._step(
            self.pair["control"],
            "trajectory",
            self.cost(1 + spin_up / self.steps, copies=1),
            model=model.model,
            data=model.data,
            start=model.start,
            **self.randomness,
            members=self.members,
            steps=self.steps,
            spin_up_steps=spin_up,
            every=self.every,
            **origin,
            **self.direction.breeding,
        )
        return replace(step, uses=model.uses, reads=self.start.reads if self.start else {})

    def _perturbed_run(self) -> Step:
        lag = self.lag and self.in_steps(self.lag, "lag")
        if self.lag_hours:
            hourly = replace(self.model, step=24 * self.model.step)
            lag = hourly.steps(self.lag_hours, f"{self.key}.lag_hours")
        cost, reads = self.cost(copies=1, dense=4 * bool(self.B)), {}
        settings: dict[str, Any]
        if lag:
            settings, cost = {"lag_steps": lag}, self.cost(max(1, lag / self.steps), copies=1)
        elif self.perturbed_start:
            settings, reads = (
                {"start_file": self.perturbed_start.setting},
                self.perturbed_start.reads,
            )
        else:
            random = {"norm": self.norm, "B": self.B, "sizes": self.sizes, **self.randomness}
            settings = {name: value for name, value in random.items() if value is not None}
        settings |= self.direction.settings
        if self.vectors:
            settings["vectors"] = self.vectors
        else:
            cost = cost._replace(seconds=cost.seconds + self._direction_seconds())
        output, control = self.pair["perturbed"], self.pair["control"]
        step = self._step(output, "perturbed_run", cost, control=control, **settings)
        return replace(step, reads=reads)

    def _direction_seconds(self) -> float:
        kind, steps, cycles, _ = self.direction
        if kind == "singular_vector":
            runs = 2 * (1 + LINEAR) * LANCZOS_STEPS * steps / self.steps
            return self.members * replace(self, members=1).cost(runs).seconds
        return self.cost((cycles or 2) * steps / self.steps).seconds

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
        both = replace(self, model=self.model.beside(self.linear_model))
        cost = both.cost(work.runs, work.estimates, work.states + stages)
        step = self._step(output, kind.rule, cost, **self.pair, **options, **kind.fixed)
        return replace(self.with_linear_model(step), script=kind.script), work.estimates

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
