"""The steps of an entry under `programs`: one for each command, and one to score each size."""

import shlex
from contextlib import suppress
from os import X_OK, access
from pathlib import Path
from typing import Any

from tlpipe.config.external import ProgramEntry
from tlpipe.config.run_kinds import first_guess_note
from tlpipe.errors import InputError
from tlpipe.inputs.finding import find_files, find_runs, fingerprints, megabytes_of
from tlpipe.plan import paths
from tlpipe.plan.comparisons import scoring_settings, target
from tlpipe.plan.step import Cost, File, Request
from tlpipe.plan.study import Study

SCRIPTS = ".sh", ".py", ".jl", ".R", ".m", ".pl"


def program(study: Study, key: str, entry: ProgramEntry) -> list[str]:
    """Declare its steps, and return the files of its target."""
    section = f"programs.{key}"
    starts = find_runs(f"{section}.start", entry.start)
    perturbed = find_runs(f"{section}.perturbed_start", entry.perturbed_start)
    if len(starts) not in (1, len(perturbed)):
        raise InputError(
            f"{section} has {len(starts)} files for start and {len(perturbed)} for "
            "perturbed_start. Give one of each for each member, or one start for all."
        )
    commands = Commands(study, f"program_{key}", entry, find_files(f"{section}.data", entry.data))
    members = [
        MemberRuns(commands, m, m % len(starts), starts[m % len(starts)], path)
        for m, path in enumerate(perturbed)
    ]
    sizes: list[float | None] = [*sorted(set(entry.sizes))]
    results = [_scored(commands, members, size, entry.chosen) for size in sizes]
    if entry.tangent and entry.floor_size != 0:
        results.append(_scored(commands, members, entry.floor_size, {"floor": {}}))
    return target(study, commands.name, results, first_guess_note(entry.first_guess))


class Commands:
    """Declares runs of a program's two commands."""

    def __init__(self, study: Study, name: str, entry: ProgramEntry, data: list[str]) -> None:
        self.study, self.name, self.entry = study, name, entry
        self._watched = {
            kind: fingerprints([*data, *_scripts_in(command)])
            for kind, command in {"nonlinear": entry.nonlinear, "tangent": entry.tangent}.items()
            if command
        }

    def run(self, kind: str, label: str, start: str, other: str = "", **given: Any) -> File:
        """The scales are no setting of a run, so that a change in them only scores it again."""
        entry = self.entry
        if other:
            given |= {"perturbed_start": other, "variables": sorted(entry.variables)}
        return self.study.step(
            paths.result(self.name, f"runs/{label}"),
            "program_run",
            f"{kind}_run.py",
            command=getattr(entry, kind),
            start=start,
            reading=entry.reading,
            **given,
            reads=self._watched[kind] | fingerprints(filter(None, [start, other])),
            cost=Cost(seconds=entry.runtime, gpus=entry.gpus),
            request=Request(entry.threads, entry.mem_mb, entry.runtime, entry.tasks),
        )


# An estimate of the increment: the run's name, its iteration or points, and the files that it sums.
Row = tuple[str, int, list[File]]


class MemberRuns:
    """The runs of one member. A size of None is the very small one, which its job chooses."""

    def __init__(
        self, commands: Commands, member: int, control: int, start: str, perturbed_start: str
    ) -> None:
        self._commands, self._member, self.starts = commands, member, [start, perturbed_start]
        self.control = commands.run("nonlinear", f"control.{control}", start)

    def perturbed(self, size: float | None) -> File:
        if size is None:
            return self._run("nonlinear", "perturbed.small", size=None, control=self.control)
        return self._run("nonlinear", f"perturbed.{_label(size)}", size=size)

    def estimates(self, size: Any, runs: dict[str, dict[str, Any]]) -> list[Row]:
        rows: list[Row] = []
        for run, options in runs.items():
            if run in ("standard", "floor"):
                rows.append((run, 1, [self._standard()]))
            elif run == "optimal":
                mean = {"perturbed": self.perturbed(size)}
                rows.append((run, 1, [self._tangent(f"optimal.{_label(size)}", size, **mean)]))
            elif run == "relinearized":
                iterates = self._iterates(size, options["iterations"], options["first_guess"])
                rows += [(run, k, [file]) for k, file in enumerate(iterates, start=1)]
            elif run == "quadrature":
                rows += [(run, J, self._gauss(size, J)) for J in sorted(set(options["points"]))]
            else:
                opposite = self._run("nonlinear", f"opposite.{_label(size)}", size=-size)
                rows.append((run, 1, [opposite]))
        return rows

    def _standard(self) -> File:
        """It is linear in the perturbation, so one run serves all sizes."""
        return self._tangent("standard", 1.0)

    def _iterates(self, size: float, iterations: int, first_guess: str) -> list[File]:
        if first_guess == "zero":  # the first is the standard run, which was made at size 1
            name, files, share = "relinearized", [self._standard()], size / 2
        else:
            name, share = "from_constant", 1 / 2
            guess = {"perturbed": self.perturbed(size), "constant": True}
            files = [self._tangent(f"{name}1.{_label(size)}", size, **guess)]
        for k in range(2, iterations + 1):
            label = f"{name}{k}.{_label(size)}"
            files.append(self._tangent(label, size, previous=files[-1], share=share))
            share = 1 / 2
        return files

    def _gauss(self, size: float, points: int) -> list[File]:
        files = []
        for j in range(points):
            label = f"{j + 1}of{points}.{_label(size)}"
            about = self._run("nonlinear", f"point{label}", size=size, point=[j, points])
            files.append(self._tangent(f"quadrature{label}", size, about=about))
        return files

    def _tangent(self, label: str, size: float, **given: Any) -> File:
        return self._run("tangent", label, size=size, **{"about": self.control} | given)

    def _run(self, kind: str, label: str, **given: Any) -> File:
        return self._commands.run(kind, f"{label}.{self._member}", *self.starts, **given)


def _scored(
    commands: Commands, members: list[MemberRuns], size: float | None, runs: dict[str, Any]
) -> File:
    rows = [member.estimates(size, runs) for member in members]
    files = list(dict.fromkeys(file for each in rows for _, _, own in each for file in own))
    starts = [member.starts for member in members]
    return commands.study.diagnostic(
        commands.name,
        "floor" if "floor" in runs or size is None else f"indices.{_label(size)}",
        "program_indices",
        controls=[member.control for member in members],
        perturbed=[member.perturbed(size) for member in members],
        runs=files,
        estimates=[
            [[run, k, [files.index(file) for file in own]] for run, k, own in each] for each in rows
        ],
        starts=starts,
        first_guess=commands.entry.first_guess,
        size=size,
        **scoring_settings(commands.entry),
        reads=fingerprints(path for pair in starts for path in pair),
        cost=Cost(scratch=(2 + len(files) / len(members)) * megabytes_of(starts[0])),
        request=Request(minutes=commands.entry.runtime),
    )


def _label(size: float) -> str:
    return f"size{size!r}".removesuffix(".0")


def _scripts_in(command: str) -> list[str]:
    """The executables and scripts that a command names, by {here} or an absolute path."""
    words: list[str] = []
    with suppress(ValueError):  # the shell will say what is wrong with its quotes
        lexer = shlex.shlex(command, posix=True, punctuation_chars=True)
        lexer.whitespace_split = True
        words = list(lexer)
    named = [
        Path(word.removeprefix("{here}/"))
        for before, word in zip(["", *words], words, strict=False)
        if word.startswith(("{here}/", "/")) and ">" not in before
    ]
    # An installed program, such as /usr/bin/python3, may differ from node to node.
    own = [p for p in named if p.is_file() and not str(p).startswith(("/usr/", "/bin/"))]
    return [str(path) for path in own if path.suffix in SCRIPTS or access(path, X_OK)]
