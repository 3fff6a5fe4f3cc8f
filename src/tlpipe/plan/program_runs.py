"""The jobs that run a program's commands."""

import re
import shlex
from contextlib import suppress
from math import ceil
from os import X_OK, access
from pathlib import Path
from typing import Any

from tlpipe.config.programs import ProgramEntry
from tlpipe.inputs.finding import fingerprints
from tlpipe.plan import paths
from tlpipe.plan.step import Cost, File, Request
from tlpipe.plan.study import Study

SCRIPTS = ".sh", ".py", ".jl", ".R", ".m", ".pl"
UNQUOTED_WORD = re.compile(r"""[<>]+|[^\s<>;&|()`="']+""")
# A job of many commands asks for no more than this, which few queues refuse. It can resume.
MOST_MINUTES = 24 * 60
# An estimate of the increment: the run's name, its iteration or points, and the files that it sums.
Row = tuple[str, int, list[File]]


class Commands:
    """Declares the jobs of one entry. `data` and `starts` are the files that it names."""

    def __init__(
        self, study: Study, name: str, entry: ProgramEntry, data: list[str], starts: list[str]
    ) -> None:
        self.study, self.name, self.entry = study, name, entry
        self._watched = {
            kind: [*data, *_scripts_in(command)] for kind, command in entry.commands.items()
        }
        files = [*starts, *(path for each in self._watched.values() for path in each)]
        self._marks = fingerprints(dict.fromkeys(files), whole=True)

    def marks(self, *members: dict[str, Any]) -> dict[str, str]:
        """The fingerprints of the files in these arguments of `Starts`."""
        keys = "start", "perturbed_start", "increment"
        return {s[key]: self._marks[s[key]] for s in members for key in keys if key in s}

    def job(
        self,
        script: str,
        label: str,
        kinds: list[str],
        starts: dict[str, Any],
        windows: float = 1,
        length: float | None = None,
        reads: dict[str, str] | None = None,
        **given: Any,
    ) -> File:
        """A job that runs the commands of these `kinds` for so many `windows` in all.

        `length` takes the place of the entry's, and `reads` has any other files of the user's.
        """
        entry, minutes = self.entry, self.entry.runtime * windows
        commands = {
            kind: {"line": entry.commands[kind], "watched": self._watched[kind]}
            | {"length": length or entry.length}
            for kind in kinds
        }
        watched = {path: self._marks[path] for kind in kinds for path in self._watched[kind]}
        asked = max(entry.runtime, min(ceil(minutes), MOST_MINUTES))
        limit = entry.runtime if "runtime" in entry.model_fields_set else None
        return self.study.step(
            paths.result(self.name, f"runs/{label}"),
            "program_run",
            f"{script}.py",
            commands=commands,
            starts=starts,
            **given,
            reads=watched | self.marks(starts) | (reads or {}),
            cost=Cost(seconds=60 * minutes, gpus=entry.gpus),
            request=Request(entry.threads, entry.mem_mb, asked, entry.tasks, limit),
        )


class MemberRuns:
    """The runs of one member. A size of None is the very small one, which its job chooses.

    `change` has the file of its perturbation, by its key. The scales are no setting of a run, so
    that a change in them only scores it again.
    """

    def __init__(
        self, commands: Commands, member: int, control: int, start: str, change: dict[str, str]
    ) -> None:
        self._commands, self._entry, self.member = commands, commands.entry, member
        variables, reading = sorted(self._entry.variables), self._entry.reading
        self._alone = alone = {"start": start, "variables": variables, "reading": reading}
        self.starts = alone | change
        self.control = commands.job("nonlinear_run", f"control.{control}", ["nonlinear"], alone)

    def job(self, script: str, label: str, kinds: list[str], **given: Any) -> File:
        """As `Commands.job`, for this member."""
        return self._commands.job(script, f"{label}.{self.member}", kinds, self.starts, **given)

    def control_over(self, length: float | None) -> File:
        """The control run with another {length}."""
        label = f"control.length{length:g}.{self.member}"
        return self._commands.job("nonlinear_run", label, ["nonlinear"], self._alone, length=length)

    def perturbed(self, size: float | None) -> File:
        """The nonlinear run from the start plus so many times the perturbation."""
        if size is None:
            return self._nonlinear("perturbed.small", size=None, control=self.control)
        return self._nonlinear(f"perturbed.{size_label(size)}", size=size)

    def estimates(self, size: Any, runs: dict[str, dict[str, Any]]) -> list[Row]:
        """Those of the runs, each of which comes with its options."""
        rows: list[Row] = []
        for run, options in runs.items():
            if run in ("standard", "floor"):
                rows.append((run, 1, [self._standard()]))
            elif run == "optimal":
                rows.append((run, 1, [self._optimal(size)]))
            elif run == "relinearized":
                iterates = self.iterates(size, options["iterations"], options["first_guess"])
                rows += [(run, k, [file]) for k, file in enumerate(iterates, start=1)]
            elif run == "quadrature":
                rows += [(run, J, self._gauss(size, J)) for J in sorted(set(options["points"]))]
            else:
                opposite = self._nonlinear(f"opposite.{size_label(size)}", size=-size)
                rows.append((run, 1, [opposite]))
        return rows

    def iterates(self, size: float, iterations: int, first_guess: str) -> list[File]:
        """The tangent runs of relinearization."""
        if first_guess == "zero":  # the first is the standard run, which was made at size 1
            name, files, share = "relinearized", [self._standard()], size / 2
        else:
            name, share = "from_constant", 1 / 2
            guess = {"perturbed": self.perturbed(size), "constant": True}
            files = [self._tangent(f"{name}1.{size_label(size)}", size, **guess)]
        for k in range(2, iterations + 1):
            label = f"{name}{k}.{size_label(size)}"
            files.append(self._tangent(label, size, previous=files[-1], share=share))
            share = 1 / 2
        return files

    def gauss_points(self, size: float, points: int) -> list[File]:
        """The nonlinear runs from so many Gauss points between the two starts."""
        return [
            self._nonlinear(f"point{_point(j, points, size)}", size=size, point=[j, points])
            for j in range(points)
        ]

    def _standard(self) -> File:
        """It is linear in the perturbation, so one run serves all sizes."""
        if not self._entry.by_differences:
            return self._tangent("standard", 1.0)
        if size := self._entry.floor_size:
            return self._nonlinear("difference", size=size, share=0.5)
        return self._nonlinear("difference", size=None, share=0.5, control=self.control)

    def _optimal(self, size: float) -> File:
        entry, label, perturbed = self._entry, f"optimal.{size_label(size)}", self.perturbed(size)
        if not entry.by_differences:
            return self._tangent(label, size, perturbed=perturbed)
        return self.job(
            "differences_run",
            f"restarted.{size_label(size)}",
            ["nonlinear"],
            windows=3,  # two, and a piece for the check of a restart
            length=entry.restart_every,
            control=self.control,
            perturbed=perturbed,
            size=size,
            pieces=entry.pieces,
            floor_size=entry.floor_size or None,
            lead_time=entry.first_lead_time,
        )

    def _gauss(self, size: float, points: int) -> list[File]:
        return [
            self._tangent(f"quadrature{_point(j, points, size)}", size, about=about)
            for j, about in enumerate(self.gauss_points(size, points))
        ]

    def _nonlinear(self, label: str, **given: Any) -> File:
        return self.job("nonlinear_run", label, ["nonlinear"], **given)

    def _tangent(self, label: str, size: float, **given: Any) -> File:
        given = {"about": self.control} | given
        return self.job("tangent_run", label, ["tangent"], size=size, **given)


def size_label(size: float) -> str:
    """How the name of a file gives a size."""
    return f"size{size!r}".removesuffix(".0")


def _point(j: int, points: int, size: float) -> str:
    return f"{j + 1}of{points}.{size_label(size)}"


def _scripts_in(command: str) -> list[str]:
    """The executables and scripts that a command names, by {here} or an absolute path."""
    # A here-document may have quotes that do not match, so the words are also taken without them.
    splits = [UNQUOTED_WORD.findall(command.replace('{here}"/', "{here}/"))]
    with suppress(ValueError):
        lexer = shlex.shlex(command, posix=True, punctuation_chars=True)
        lexer.whitespace_split = True
        splits.insert(0, list(lexer))
    named = [
        Path(word.removeprefix("{here}/"))
        for words in splits
        for before, word in zip(["", *words], words, strict=False)
        if word.startswith(("{here}/", "/")) and ">" not in before
    ]
    # An installed program, such as /usr/bin/python3, may differ from node to node.
    own = [p for p in named if p.is_file() and not str(p).startswith(("/usr/", "/bin/"))]
    return [str(p) for p in dict.fromkeys(own) if p.suffix in SCRIPTS or access(p, X_OK)]
