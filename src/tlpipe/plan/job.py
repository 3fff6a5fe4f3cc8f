"""A job: a step, some of a step's members, or the joining of such parts."""

from dataclasses import dataclass
from math import ceil

from tlpipe.plan import paths
from tlpipe.plan.step import Step

BASE_MEGABYTES = 700  # for Snakemake, the libraries and the compiler
# A request leaves room for a slower node, and for starting up and compiling.
SLOWER, START_UP_MINUTES = 3, 2
# Each attempt asks for this much more than the last, in case that was short.
MORE_MEMORY, MORE_TIME = 1.5, 2
JOINING = 2.5  # the memory that joining parts takes, in sizes of the whole file


@dataclass
class Job:
    step: Step
    members: range | None = None  # for a part: those that it computes
    parts: tuple["Job", ...] = ()  # for a step that is split: the jobs whose files this one joins
    group: str | None = None  # on a cluster, connected jobs of one group are submitted as one
    priority: int = 0
    is_covered: bool = False  # by the shortcut of a later step, so that it never runs

    @property
    def rule(self) -> str:
        if self.is_covered:
            return ""
        return "part" if self.members else self.step_to_run.rule

    @property
    def step_to_run(self) -> Step:
        """The step whose script, settings, inputs and cost the job has."""
        return self.step.shortcut or self.step

    @property
    def output(self) -> str:
        if self.members is None:
            return self.step.output
        experiment, name = self.step.output.removesuffix(".nc").split("/", 3)[2:]
        return paths.result(experiment, f"parts/{name.replace('/', '.')}{self._span}")

    @property
    def inputs(self) -> list[str]:
        return [*self.step_to_run.upstream, *(part.output for part in self.parts)]

    @property
    def stamp(self) -> str:
        """How a step is split does not change the stamp of the whole."""
        return self.step.stamp + self._span

    @property
    def seconds(self) -> float:
        if self.parts:
            return self.step.file_seconds
        return self.step_to_run.cost.start_up + self._share * self.step_to_run.seconds

    @property
    def threads(self) -> int:
        return self.step.request.threads

    @property
    def tasks(self) -> int:
        return self.step.request.tasks

    @property
    def gpus(self) -> int:
        return 0 if self.parts else self.step_to_run.cost.gpus

    def megabytes(self, attempt: int = 1) -> int:
        computing = self.step_to_run.cost.footprint + self._share * self.step_to_run.megabytes
        data = JOINING * self.step.cost.stored if self.parts else computing
        first = self.step.request.megabytes or BASE_MEGABYTES + data
        return ceil(first * MORE_MEMORY ** (attempt - 1))

    def minutes(self, attempt: int = 1) -> int:
        first = self.step.request.minutes or START_UP_MINUTES + ceil(SLOWER * self.seconds / 60)
        return int(first * MORE_TIME ** (attempt - 1))

    @property
    def _span(self) -> str:
        return f".{self.members[0]}-{self.members[-1]}" if self.members else ""

    @property
    def _share(self) -> float:
        return len(self.members) / self.step.members if self.members else 1
