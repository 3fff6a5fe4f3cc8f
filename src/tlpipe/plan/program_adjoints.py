"""The steps of a program's `adjoint`, `sensitivity` and `singular_vectors`."""

from importlib import import_module
from typing import Any

from tlpipe.config.adjoints import Sensitivity, SingularVectors
from tlpipe.errors import InputError
from tlpipe.inputs.finding import find_runs, fingerprints, megabytes_of
from tlpipe.plan.adjoints import TABLES
from tlpipe.plan.program_runs import Commands, MemberRuns
from tlpipe.plan.step import Cost, File

BOTH = ["tangent", "adjoint"]


def lanczos_steps(count: int) -> int:
    """The most that are taken for so many vectors. Each runs the tangent and the adjoint."""
    return 30 + 10 * count


class ProgramAdjoints:
    """Declares them for the entry with this `key`. `scored` is the result of its largest size.

    `test` is the file of the dot-product test, and `test_table` its table.
    """

    def __init__(
        self, key: str, commands: Commands, members: list[MemberRuns], scored: File
    ) -> None:
        self._key, self._commands, self._members, self._scored = key, commands, members, scored
        self._entry, self._study = commands.entry, commands.study
        has_tangent = "tangent" in self._entry.commands
        self._tests = [self._test(member) for member in members if has_tangent]
        self.test = self._gathered("adjoint", self._tests)
        self.test_table = self._table("adjoint", "adjoint", self.test)

    def targets(self) -> dict[str, list[str]]:
        """The files of each section's figure and table, by the name of their target."""
        entry, parts = self._entry, {}
        if entry.sensitivity:
            parts["sensitivity"] = self._sensitivities(entry.sensitivity)
        if entry.singular_vectors:
            parts["singular_vectors"] = self._singular_vectors(entry.singular_vectors)
        targets = {}
        for section, files in parts.items():
            result, name = self._gathered(section, files), f"{self._commands.name}_{section}"
            table = self._table(section, TABLES[section], result)
            shown = entry.show or (entry.sensitivity and entry.sensitivity.variable)
            given = {"section": section, "result": result, "test": self.test, "table": table}
            figure = self._study.figure(name, "program_adjoint_figure", variable=shown, **given)
            targets[name] = [*figure, table]
        return targets

    def _test(self, member: MemberRuns) -> File:
        given = self._set_up(member, is_scaled=False) | self._randomness(member)
        return member.job("dot_product_run", "dot_product", BOTH, windows=2, **given)

    def _sensitivities(self, s: Sensitivity) -> list[File]:
        entry, key = self._entry, f"{self._key}.sensitivity"
        sizes, runs = sorted(set(entry.sizes)), entry.chosen
        region, reads = self._region(key, s.region, [s.variable] if s.variable else entry.measured)
        truths = find_runs(f"{key}.verifying", [s.verifying] if s.verifying else [])
        if len(truths) not in (0, 1, len(self._members)):
            raise InputError(
                f"{key}.verifying has {len(truths)} files, for {len(self._members)} members. Give "
                "one for each member, or one for all."
            )
        files, guess = [], entry.first_guess or ""
        for m, member in enumerate(self._members):
            truth = truths[m % len(truths)] if truths else None
            given = self._set_up(member, is_scaled=bool(truth))
            if points := max(runs.get("quadrature", {}).get("points", [0])):
                by_size = (member.gauss_points(size, points) for size in sizes)
                given["gauss_runs"] = [file for each in by_size for file in each]
            if (last := runs.get("relinearized", {}).get("iterations", 0)) > 1:
                before = [member.iterates(size, last - 1, guess) for size in sizes]
                is_standard = last == 2 and guess == "zero"  # which is of size 1
                given["shares"] = [size / 2 if is_standard else 0.5 for size in sizes]
                given |= {"iterates": [each[-1] for each in before], "iteration": last}
            files.append(
                member.job(
                    "sensitivity_run",
                    "sensitivity",
                    ["adjoint"],
                    windows=1 + len(sizes) * (2 + points + (last > 1)),
                    reads=reads | fingerprints(filter(None, [truth]), whole=True),
                    aspect=s.model_dump() | {"region": region, "verifying": truth},
                    sizes=sizes,
                    perturbed=[member.perturbed(size) for size in sizes],
                    **given,
                )
            )
        return files

    def _singular_vectors(self, s: SingularVectors) -> list[File]:
        entry, key, steps = self._entry, f"{self._key}.singular_vectors", lanczos_steps(s.count)
        counted = [n for n, weight in s.final_norm.items() if weight] if s.final_norm else None
        region, reads = self._region(key, s.region, counted or entry.measured)
        by_control: dict[File, File] = {}  # members with one start have the same vectors
        for member, test in zip(self._members, self._tests, strict=True):
            if member.control in by_control:
                continue
            given = self._set_up(member, is_scaled=True) | self._randomness(member)
            if s.length not in (None, entry.length):
                given["control"] = member.control_over(s.length)
            by_control[member.control] = member.job(
                "singular_vectors_run",
                "singular_vectors",
                BOTH,
                windows=2 * steps + 1,
                length=s.length,
                reads=reads,
                test=test,
                iterations=steps,
                region=region,
                **s.model_dump(include={"count", "initial_norm", "final_norm"}),
                **given,
            )
        return [by_control[member.control] for member in self._members]

    def _set_up(self, member: MemberRuns, is_scaled: bool) -> dict[str, Any]:
        """Unless a result `is_scaled`, it needs only to know which variables are measured."""
        entry = self._entry
        scales = {name: s if is_scaled else float(s != 0) for name, s in entry.variables.items()}
        given = {"control": member.control, "scales": scales, "weights": entry.weights}
        given |= {"scored": self._scored} if None in scales.values() else {}
        return given | {"lead_time": entry.first_lead_time}

    def _randomness(self, member: MemberRuns) -> dict[str, int]:
        return {"seed": self._study.config.seed, "member": member.member}

    def _region(
        self, key: str, region: dict[str, Any] | None, names: list[str]
    ) -> tuple[dict[str, Any] | None, dict[str, str]]:
        """The region as its job takes it, and the fingerprint of any mask's file."""
        if not region:
            return None, {}
        mask, starts = region.get("mask"), self._members[0].starts
        try:  # it needs NumPy, so only now
            check = import_module("tlpipe.programs.foresight").check_region
            check(starts["start"], starts["reading"], names, region)
        except InputError as error:
            raise InputError(f"{key}: {error}") from None
        if not mask or mask.isidentifier():  # a variable of the run or the start
            return region, {}
        paths = find_runs(f"{key}.region", [mask])
        return region | {"mask": {"paths": paths}}, fingerprints(paths, whole=True)

    def _gathered(self, section: str, files: list[File]) -> File:
        state = megabytes_of([str(self._members[0].starts["start"])]) * (section != "adjoint")
        vectors = self._entry.singular_vectors
        fields = 10 * max(len(self._entry.sizes), vectors.count if vectors else 0)
        return self._study.diagnostic(
            self._commands.name,
            section,
            "program_members",
            each=files,
            count=len(self._members),
            cost=Cost(stored=1 + fields * state * len(self._members)),
        )

    def _table(self, section: str, ending: str, result: File) -> File:
        path = f"results/tables/{self._commands.name}_{ending}.csv"
        return self._study.step(
            path, "table", "program_adjoint_table.py", section=section, result=result
        )
