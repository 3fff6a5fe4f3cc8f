"""A task: one function call that makes one file from others."""

import hashlib
import json
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache, cached_property
from importlib.metadata import version
from typing import Any

from tlpipe import sources
from tlpipe.studies.costs import Cost

FILE_SPEED = 50  # MB a second

_digest = cache(sources.digest)
_version = cache(version)


@dataclass(frozen=True)
class Task:
    """Two tasks are equal if they and everything upstream have the same settings."""

    output: str
    function: str  # its dotted name
    arguments: dict[str, Any]  # a Task anywhere inside stands for the dataset that it makes
    modules: tuple[str, ...] = ()  # code that the function reaches without importing it
    note: str = ""  # printed under a figure
    cost: Cost = field(default=Cost(), compare=False)
    members: int = field(default=1, compare=False)  # that separate jobs could compute
    reads: dict[str, str] = field(default_factory=dict)  # users' files, each with a fingerprint

    @property
    def files(self) -> list[str]:
        """The output and, for a figure, its PDF twin."""
        stem, _, suffix = self.output.rpartition(".")
        return [self.output, f"{stem}.pdf"] if suffix == "png" else [self.output]

    @cached_property
    def inputs(self) -> dict[str, "Task"]:
        return {task.output: task for task in _tasks_in(self.arguments)}

    @property
    def file_seconds(self) -> float:
        return 1 + (self._read + self.cost.stored) / FILE_SPEED

    @property
    def seconds(self) -> float:
        return self.cost.seconds + self.file_seconds

    @property
    def megabytes(self) -> float:
        """The memory that its data take."""
        return 2 * self._read + 3 * self.cost.stored + self.cost.scratch

    @cached_property
    def _read(self) -> float:
        return sum(task.cost.stored for task in self.inputs.values())

    @cached_property
    def lineage(self) -> dict[str, "Task"]:
        """This task and all those upstream, by output."""
        upstream = {k: v for task in self.inputs.values() for k, v in task.lineage.items()}
        return upstream | {self.output: self}

    @cached_property
    def call(self) -> str:
        """The call as JSON, for `tlpipe.jobs.call`."""
        parts = {"function": self.function, "arguments": self.arguments}
        return json.dumps(parts, default=lambda task: {"$file": task.output})

    @cached_property
    def provenance(self) -> dict[str, str | int]:
        """The settings and code behind the output, upstream included.

        It is stamped on the file, and it is a parameter of the rule, which therefore runs again
        when any of it changes.
        """
        tasks = self.lineage.values()
        code = hashlib.sha256("".join(task._code for task in tasks).encode()).hexdigest()[:16]
        seeds = [task.arguments["seed"] for task in tasks if "seed" in task.arguments]
        reads = {path: stamp for task in tasks for path, stamp in task.reads.items()}
        provenance: dict[str, str | int] = {
            "history": f"tlpipe: {self.function}",
            "code_version": f"{_version('tlpipe')}+{code}",
            "parameters": json.dumps({task.output: json.loads(task.call) for task in tasks}),
        }
        if seeds:
            provenance["seed"] = seeds[0]
        if reads:  # Snakemake alone would miss a file replaced by an older one
            provenance["input_files"] = json.dumps(reads)
        return provenance

    @cached_property
    def _code(self) -> str:
        return _digest("tlpipe.jobs.call", self.function.rpartition(".")[0], *self.modules)


def _tasks_in(value: object) -> Iterator[Task]:
    if isinstance(value, Task):
        yield value
    elif isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _tasks_in(item)
