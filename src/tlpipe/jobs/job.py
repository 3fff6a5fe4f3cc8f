"""A job: a task, some of a task's members, or the gathering of such parts."""

import hashlib
import json
from dataclasses import dataclass
from math import ceil
from typing import Any

from tlpipe.studies.task import Task

BASE_MEGABYTES = 700  # for Snakemake, the libraries and the compiler
# A request leaves room for a slower node, and for starting up and compiling.
SLOWER, START_UP_MINUTES = 3, 2


@dataclass
class Job:
    task: Task
    members: range | None = None
    parts: tuple["Job", ...] = ()
    group: str | None = None  # on a cluster, connected jobs of one group are submitted as one
    priority: int = 0

    @property
    def outputs(self) -> list[str]:
        if self.members is None:
            return self.task.files
        experiment, name = self.task.output.removesuffix(".nc").split("/", 3)[2:]
        name = f"{name.replace('/', '.')}.{self.members[0]}-{self.members[-1]}"
        return [f"results/experiments/{experiment}/parts/{name}.nc"]

    @property
    def inputs(self) -> list[str]:
        return [part.outputs[0] for part in self.parts] or [*self.task.inputs, *self.task.reads]

    @property
    def recipe(self) -> dict[str, Any]:
        """All that determines the output, code included. How it is split does not."""
        return {"call": self.task.call, "provenance": self.task.provenance, "note": self.task.note}

    @property
    def digest(self) -> str:
        return hashlib.sha256(json.dumps(self.recipe).encode()).hexdigest()[:16]

    @property
    def seconds(self) -> float:
        return self.task.file_seconds if self.parts else self._share * self.task.seconds

    def megabytes(self, attempt: int = 1) -> int:
        data = 2.5 * self.task.cost.stored if self.parts else self._share * self.task.megabytes
        return ceil((BASE_MEGABYTES + data) * 1.5 ** (attempt - 1))

    def minutes(self, attempt: int = 1) -> int:
        return int((START_UP_MINUTES + ceil(SLOWER * self.seconds / 60)) * 2 ** (attempt - 1))

    def order(self, log: str, segment_seconds: float) -> dict[str, Any]:
        """What `tlpipe.jobs.make` needs, in a form that JSON can carry."""
        return {
            "recipe": self.recipe,
            "digest": self.digest,
            "inputs": self.inputs,
            "outputs": self.outputs,
            "log": log,
            "members": self.members and [self.members.start, self.members.stop],
            "parts": self.inputs if self.parts else None,
            "segment_seconds": segment_seconds,
            "runs_foreign_code": any(
                "tlpipe.models.user" in task.modules for task in self.task.lineage.values()
            ),
        }

    @property
    def _share(self) -> float:
        return len(self.members) / self.task.members if self.members else 1
