"""A rule's directives, as functions of the wildcards in the pattern of its output."""

import os
import re
from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

from tlpipe.errors import InputError
from tlpipe.plan.job import Job
from tlpipe.plan.plan import Plan

LONG_SECONDS = 60
Wildcards: TypeAlias = Mapping[str, str]
Directive: TypeAlias = Callable[..., Any]


class Files:
    """The files that a rule makes."""

    def __init__(self, pattern: str, plan: Plan, grouped: Callable[[], bool]) -> None:
        self.path, self._plan, self._grouped = str(pattern), plan, grouped
        self.log = f"results/logs/{pattern.removeprefix('results/')}.log"
        self.benchmark = f"results/benchmarks/{pattern.removeprefix('results/')}.tsv"

    def made_by(self, rule: str) -> dict[str, str]:
        """Constraints that let the rule match just what the studies ask of it."""
        names = re.findall(r"{(\w+)}", self.path)
        pattern = re.compile(self.path.format(**dict.fromkeys(names, "([^/]+)")))
        paths = (path for path, job in self._plan.jobs.items() if job.rule == rule)
        found = [match.groups() for match in map(pattern.fullmatch, paths) if match]
        return {
            name: "|".join(sorted({re.escape(values[i]) for values in found})) or "(?!)"
            for i, name in enumerate(names)
        }

    def job(self, wildcards: Wildcards) -> Job:
        if (path := self.path.format(**wildcards)) not in self._plan.jobs:
            raise InputError(f"No study makes {path}. List the targets with --list-target-rules.")
        return self._plan.jobs[path]

    def inputs(self, wildcards: Wildcards) -> dict[str, Any]:
        """All that the study names, and any of a user's own files."""
        step = self.job(wildcards).step
        return {**step.inputs, "own": list(step.reads)}

    def input(self, name: str) -> Directive:
        """One that only some experiments have, or not in the same place."""
        return lambda wildcards: self.job(wildcards).step.inputs.get(name, [])

    def parts(self, wildcards: Wildcards) -> list[str]:
        """If the ensemble is split, `part` jobs compute it, and this job only joins their files."""
        return [part.output for part in self.job(wildcards).parts]

    @property
    def recipe(self) -> dict[str, Directive]:
        return {
            "script": lambda wildcards: self.job(wildcards).step.script,
            "settings": lambda wildcards: self.job(wildcards).step.settings,
            "stamp": lambda wildcards: self.job(wildcards).stamp,
            # Snakemake does not track a parameter that asks for `output`, and no result needs this.
            "context": lambda wildcards, output: self._context(self.job(wildcards)),
        }

    @property
    def requests(self) -> dict[str, Directive]:
        return {
            "mem_mb": lambda wildcards, attempt: self.job(wildcards).megabytes(attempt),
            "runtime": lambda wildcards, attempt: self.job(wildcards).minutes(attempt),
            # Long jobs do not queue: sharing processors, they end sooner than in uneven rounds.
            "processors": lambda wildcards: int(self.job(wildcards).seconds < LONG_SECONDS),
        }

    def priority(self, wildcards: Wildcards) -> int:
        return self.job(wildcards).priority

    def group(self, wildcards: Wildcards) -> str | None:
        return self.job(wildcards).group if self._grouped() else None

    def _context(self, job: Job) -> dict[str, Any]:
        """What `tlpipe.job` needs besides the settings."""
        step, jobs = job.step, self._plan.jobs
        inputs = {"parts": [part.output for part in job.parts]} if job.parts else step.inputs
        users = any("tlpipe.models.user.loading" in other.uses for other in step.lineage.values())
        return {
            "stamps": {
                name: jobs[paths].stamp
                if isinstance(paths, str)
                else [jobs[p].stamp for p in paths]
                for name, paths in inputs.items()
            },
            "provenance": step.provenance if step.output.endswith(".nc") else {},
            "sources": step.sources,
            "code": step.code,
            "alone": step.rule in ("plot", "table") or (step.rule != "retrieve" and not users),
            "note": step.note,
            "members": job.members,
            "segment_seconds": self._plan.config.jobs.segment_seconds,
            "parent": os.getpid(),
        }
