"""A step: one script that makes one file from others."""

import hashlib
import json
from dataclasses import dataclass, field
from functools import cache, cached_property
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

from tlpipe import sources

FILE_SPEED = 50  # MB a second

_digest = cache(sources.digest)
_version = cache(version)


class File(str):
    """The path of a result. Among a step's arguments, it is an input and not a setting."""


class Cost(NamedTuple):
    seconds: float = 2  # of computing, on one core
    stored: float = 1  # MB of output
    scratch: float = 0  # MB of memory, besides copies of the inputs and the output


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
    members: int = field(default=1, compare=False)  # that separate jobs could compute
    modified: bool = field(default=False, compare=False)  # from the published settings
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
        return {name: value for name, value in self.arguments.items() if paths_in(value)}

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
        return _digest(*self.sources)

    @cached_property
    def stamp(self) -> str:
        """A hash of all that determines the output: settings and code, upstream included."""
        upstream = [step.stamp for step in self.upstream.values()]
        return _hash([self.output, self._call, self.note, self.reads, self.code, upstream])

    @property
    def provenance(self) -> dict[str, str | int]:
        """The same for a reader, as the attributes of a NetCDF file."""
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
        return sum(step.cost.stored for step in self.upstream.values())

    @cached_property
    def _call(self) -> dict[str, Any]:
        files = {
            name: {"$file": value} if isinstance(value, File) else [{"$file": v} for v in value]
            for name, value in self.inputs.items()
        }
        return {"function": self.script, "arguments": self.arguments | files}


def paths_in(value: object) -> list[File]:
    """Those of an argument that is one input or a list of them."""
    return [v for v in (value if isinstance(value, list) else [value]) if isinstance(v, File)]


def _hash(value: object) -> str:
    return hashlib.sha256(json.dumps(value).encode()).hexdigest()[:16]
