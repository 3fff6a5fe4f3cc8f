"""An experiment is a model, an ensemble, a perturbation and some linear runs.

Whatever its model, it follows one chain: trajectory → perturbed run → linear run → indices.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from tlpipe.config.shared import longest_interval
from tlpipe.errors import InputError
from tlpipe.plan import paths
from tlpipe.plan.setup import Setup
from tlpipe.plan.step import Cost, File, Step

STEP_SECONDS = 5e-5  # for the calls that make up a time step, whatever its size
LINEAR = 2  # the cost of a linear run, in nonlinear runs
MB = 8e-6  # of one value
MOST_OBSERVED = 100_000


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
    stream: str = ""  # of random numbers; by default its name
    splittable: bool = True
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
        return self._counts[-1]

    @cached_property
    def every(self) -> int:
        return longest_interval(self.interval / self.model.step, *self._counts)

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
        """The steps of a duration that another must divide."""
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
        """Of so many runs like the control, and copies stored like it.

        Each member holds so many states at once, besides so many dense matrices. The constants
        are from `python benchmarks pipeline`, which prints how well they hold.
        """
        size = float(self.model.size)
        seconds = runs * self.steps * (STEP_SECONDS + self.members * size * self.model.pace)
        return Cost(
            seconds + 1e-10 * dense * size**3,
            copies * MB * self.members * (self.steps // self.every + 1) * size,
            MB * size * (states * self.members + dense * size),
        )

    @cached_property
    def _counts(self) -> list[int]:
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
        e, inputs = self.name, self.pair
        backward = 4 * self.every * (options.get("inverse") or options.get("round_trip") or 0)
        match method:
            case "standard" | "optimal":
                rule, copies = "linear_integration", 1
                options["about"] = "control" if method == "standard" else "midpoint"
                cost = self.cost(2 + LINEAR, copies, 10 + backward)
            case "relinearized":
                rule, copies = "relinearization", options["iterations"]
                runs = 1 + (1 + LINEAR) * copies * options.get("points", 1)
                cost = self.cost(runs, copies, 10 * copies + backward)
            case "quadrature":
                rule, copies = "quadrature", options["points"]
                cost = self.cost(
                    copies * (2 + (1 + LINEAR) * (copies + 1) / 2), copies, 10 + 2 * backward
                )
            case "stepwise":
                rule, copies = "stepwise", len(options["tolerances"])
                cost = self.cost(copies * (1 + 4 * (1 + LINEAR) * options.get("points", 1)), copies)
            case "4dvar":
                rule, copies, options["B"] = "assimilation", 0, self.B
                cost = self.cost(6 * options.get("iterations", 50), 0, 40 * self.steps, dense=8)
                inputs = {
                    "control": self.pair["control"],
                    "observations": paths.diagnostic(e, "observations"),
                }
            case _:
                raise ValueError(f"The run {name} of {e} has the unknown method {method}.")
        linear, reforecast = paths.linear(e, name), paths.reforecast(e, name)
        step = self._step(linear, rule, cost, **inputs, **options)
        yield replace(step, members=1) if method == "4dvar" else step
        cost = self.cost(copies, copies)
        yield self._step(
            reforecast, "reforecast", cost, control=self.pair["control"], estimate=linear
        )
        cost = self.cost(copies * 2 / self.every, copies * 8 / self.model.size)
        for run, estimate in (name, linear), (f"from_{name}", reforecast):
            output = paths.indices(e, run)
            yield self._step(output, "indices", cost, **self.pair, estimate=estimate)

    def _step(self, output: File, rule: str, cost: Cost, /, **arguments: Any) -> Step:
        members = self.members if self.splittable else 1
        return Step(output, rule, f"{rule}.py", arguments, cost=cost, members=members)
