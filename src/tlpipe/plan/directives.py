"""A rule's directives, as functions of the wildcards in the pattern of its output."""

import re
from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

from tlpipe.errors import InputError
from tlpipe.job import stamps
from tlpipe.plan import resources
from tlpipe.plan.job import Job
from tlpipe.plan.plan import Plan
from tlpipe.plan.slips import RuleFileError
from tlpipe.plan.step import Step

USERS_MODEL = "tlpipe.models.user.loading"
Wildcards: TypeAlias = Mapping[str, str]
Directive: TypeAlias = Callable[..., Any]


class Files:
    """One kind of file, such as every experiment's trajectory, and the directives that make it."""

    def __init__(
        self,
        pattern: str,
        plan: Plan,
        grouped: Callable[[], bool],
        as_own: Callable[[str], Any] = str,  # flags an input that is a file of the user's
    ) -> None:
        self._as_own = as_own
        self.path, self._plan, self._grouped = str(pattern), plan, grouped
        self.log = f"results/logs/{pattern.removeprefix('results/')}.log"
        self.benchmark = f"results/benchmarks/{pattern.removeprefix('results/')}.tsv"

    def made_by(self, rule: str) -> dict[str, str]:
        """Wildcard constraints that let the rule match only the files declared for it."""
        self._plan.rules.add(rule)
        names = re.findall(r"{(\w+)}", self.path)
        pattern = re.compile(self.path.format(**dict.fromkeys(names, "([^/]+)")))
        jobs, found = self._plan.jobs, []
        for path in (path for path, job in jobs.items() if job.rule == rule):
            if not (match := pattern.fullmatch(path)):
                raise RuleFileError(f"{path} is declared for {rule}, which makes only {self.path}.")
            found.append(match.groups())
        allowed = {
            name: "|".join(sorted({re.escape(values[i]) for values in found})) or "(?!)"
            for i, name in enumerate(names)
        }
        # The experiment of one of its files and the name of another may spell another rule's file.
        fits = re.compile(self.path.format(**{name: f"(?:{v})" for name, v in allowed.items()}))
        foreign = (path for path, job in jobs.items() if job.rule != rule and fits.fullmatch(path))
        if others := "|".join(re.escape(path[self.path.index("{") :]) for path in foreign):
            allowed[names[0]] = f"(?!{others})(?:{allowed[names[0]]})"
        return allowed

    def job(self, wildcards: Wildcards) -> Job:
        if (path := self.path.format(**wildcards)) not in self._plan.jobs:
            raise InputError(f"No study makes {path}. List the targets with --list-target-rules.")
        return self._plan.jobs[path]

    def inputs(self, wildcards: Wildcards) -> dict[str, Any]:
        """Those that the study names; the user's own files; and any parts that are to be joined."""
        job = self.job(wildcards)
        parts = [part.output for part in job.parts]
        # Snakemake would take {x} or <x> in a name for a pattern. The stamp covers those files too.
        own = [self._as_own(path) for path in job.step.reads if not re.search("[{}<]", path)]
        return {**job.step_to_run.inputs, "own": own, "parts": parts}

    def threads(self, wildcards: Wildcards) -> int:
        return self.job(wildcards).threads

    @property
    def recipe(self) -> dict[str, Directive]:
        """The rule's parameters. Snakemake makes a file again if any but `context` changes."""
        return {
            "script": lambda wildcards: self.job(wildcards).step_to_run.script,
            "settings": lambda wildcards: self.job(wildcards).step_to_run.settings,
            "stamp": lambda wildcards: self.job(wildcards).stamp,
            # Asking for `output` is what keeps Snakemake from tracking a parameter.
            "context": lambda wildcards, output: self._context(self.job(wildcards)),
        }

    @property
    def requests(self) -> dict[str, Directive]:
        """The rule's resources. One that no job needs is left to the user's --default-resources."""

        def directive(name: str) -> Directive:
            def request(wildcards: Wildcards, attempt: int, threads: int) -> int | str | None:
                return resources.requests(self.job(wildcards), attempt, threads)[name]

            return request

        return {name: directive(name) for name in self._plan.resource_names}

    def priority(self, wildcards: Wildcards) -> int:
        return self.job(wildcards).priority

    def group(self, wildcards: Wildcards) -> str | None:
        return self.job(wildcards).group if self._grouped() else None

    def _context(self, job: Job) -> dict[str, Any]:
        """What `tlpipe.job` needs besides the settings."""
        step, jobs = job.step, self._plan.jobs
        inputs = (
            {"parts": [part.output for part in job.parts]} if job.parts else job.step_to_run.inputs
        )
        # A user's model or files, or a download, may need the libraries that jobs otherwise hide.
        outside = step.rule == "retrieve" or any(
            USERS_MODEL in other.uses or (other.reads and other.rule != "retrieve")
            for other in step.lineage.values()
        )
        return {
            "path": job.output,
            "stamps": {
                name: jobs[paths].stamp
                if isinstance(paths, str)
                else [jobs[p].stamp for p in paths]
                for name, paths in inputs.items()
            },
            "provenance": step.provenance if step.output.endswith(".nc") else {},
            "outputs": _outputs(step) if step.shortcut else {},
            "sources": step.sources,
            "code": step.code,
            "only_our_code": step.rule in ("plot", "table") or not outside,
            "note": step.note,
            "members": job.members,
            "request": step.request._asdict(),
            "segment_seconds": self._plan.config.jobs.segment_seconds,
        }


def _outputs(last: Step) -> dict[str, dict[str, Any]]:
    """The files of a shortcut, from their experiment's folder, and the attributes of each.

    A job's files are checked against its stamp, so each has that beside its own.
    """
    return {
        path.split("/", 3)[3]: step.provenance | stamps.attribute(step.stamp, last.stamp)
        for path, step in last.lineage.items()
    }
