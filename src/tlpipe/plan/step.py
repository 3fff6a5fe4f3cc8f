"""A step: one script that makes one file from others, with its stamp and its cost."""

import hashlib
import json
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache, cached_property
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

from tlpipe.storage import sources

FILE_SPEED = 50  # MB a second
PART_SECONDS = 600  # a longer step is split by member, so that it can use more cores

_digest = cache(sources.digest)
_version = cache(version)


class File(str):
    """The path of a result. Among a step's arguments, it is an input and not a setting."""


class Cost(NamedTuple):
    seconds: float = 2  # of computing, on one core
    stored: float = 1  # MB of output
    scratch: float = 0  # MB of memory, besides copies of the inputs and the output
    # Each part of a step that is split pays these in full, as for loading a large model.
    footprint: float = 0  # MB
    start_up: float = 0  # seconds
    gpus: int = 0


class Request(NamedTuple):
    """What a user asks of the scheduler for their own program, in place of our estimates."""

    threads: int = 1
    megabytes: int | None = None
    minutes: int | None = None
    tasks: int = 1  # MPI ranks, each with that many threads
    command_minutes: int | None = None  # after which each of its commands is ended


@dataclass
class Step:
    output: str
    rule: str
    script: str  # under workflow/scripts
    arguments: dict[str, Any]  # of the script's function
    note: str = ""  # printed under a figure
    uses: tuple[str | Path, ...] = ()  # modules and files that the script does not import
    reads: dict[str, str] = field(default_factory=dict)  # users' files, each with a fingerprint
    cost: Cost = field(default=Cost(), compare=False)
    request: Request = field(default=Request(), compare=False)
    members: int = field(default=1, compare=False)  # how many, if separate jobs can compute them
    batch: int = field(default=1, compare=False)  # members that share a call, and so share a job
    part_seconds: float = field(default=PART_SECONDS, compare=False)  # a longer step is split
    # Said at the start of a run that will make it. A function is called only then.
    notice: str | Callable[[], str] = field(default="", compare=False)
    modified: bool = field(default=False, compare=False)  # whether settings differ from the paper's
    # A step whose one job makes this file and all those upstream, in place of a job for each.
    shortcut: "Step | None" = field(default=None, compare=False)
    covers: tuple[str, ...] = field(default=(), compare=False)  # files that only a shortcut makes
    # The plan fills these in, once all steps are known.
    upstream: dict[str, "Step"] = field(default_factory=dict, compare=False, repr=False)
    sources: tuple[str | Path, ...] = field(default=(), compare=False)

    @property
    def files(self) -> list[str]:
        """The output and, for a figure, its PDF twin."""
        stem, _, suffix = self.output.rpartition(".")
        return [self.output, f"{stem}.pdf"] if suffix == "png" else [self.output]

    @cached_property
    def inputs(self) -> dict[str, File | list[File]]:
        return {name: value for name, value in self.arguments.items() if _is_input(value)}

    @cached_property
    def settings(self) -> dict[str, Any]:
        return {name: value for name, value in self.arguments.items() if name not in self.inputs}

    @cached_property
    def lineage(self) -> dict[str, "Step"]:
        """This step and all those upstream, by output."""
        upstream = {k: v for step in self.upstream.values() for k, v in step.lineage.items()}
        return upstream | {self.output: self}

    @property
    def code(self) -> str:
        """A hash of its script, and of all that this imports from the project."""
        return _digest(*self.sources)

    @cached_property
    def stamp(self) -> str:
        """A hash of all that determines the output: settings and code, upstream included."""
        upstream = [step.stamp for step in self.upstream.values()]
        return _hash([self.output, self._call, self.note, self.reads, self.code, upstream])

    @property
    def provenance(self) -> dict[str, str | int]:
        """What the stamp covers, spelled out as the attributes of a NetCDF file."""
        steps = self.lineage.values()
        seeds = [step.settings["seed"] for step in steps if "seed" in step.settings]
        reads = {path: mark for step in steps for path, mark in step.reads.items()}
        provenance: dict[str, str | int] = {
            "history": f"tlpipe: {self.script}",
            "code_version": f"{_version('tlpipe')}+{_hash([step.code for step in steps])}",
            "parameters": json.dumps({step.output: step._call for step in steps}),
        }
        if seeds:
            provenance["seed"] = seeds[0]
        if reads:
            provenance["input_files"] = json.dumps(reads)
        return provenance

    @property
    def file_seconds(self) -> float:
        """The time to start, read the inputs and write the output."""
        return 1 + (self._input_megabytes + self.cost.stored) / FILE_SPEED

    @property
    def seconds(self) -> float:
        return self.cost.seconds + self.file_seconds

    @property
    def megabytes(self) -> float:
        """The memory for its data. Reading and writing each make copies."""
        return 2 * self._input_megabytes + 3 * self.cost.stored + self.cost.scratch

    @cached_property
    def _input_megabytes(self) -> float:
        return sum(step.cost.stored for step in self.upstream.values())

    @cached_property
    def _call(self) -> dict[str, Any]:
        files = {
            name: {"$file": value} if isinstance(value, File) else [{"$file": v} for v in value]
            for name, value in self.inputs.items()
        }
        return {"function": self.script, "arguments": self.arguments | files}


def paths_in(value: File | list[File]) -> list[File]:
    """An input argument as a list, whether it is one file or several."""
    return value if isinstance(value, list) else [value]


def _is_input(value: Any) -> bool:
    return bool(paths := paths_in(value)) and all(isinstance(path, File) for path in paths)


def _hash(value: object) -> str:
    return hashlib.sha256(json.dumps(value).encode()).hexdigest()[:16]
