"""The steps of an entry under `programs`: one for each command, and one to score each size."""

from typing import Any

from tlpipe.config.programs import ProgramEntry
from tlpipe.config.run_kinds import first_guess_note
from tlpipe.errors import InputError
from tlpipe.inputs.finding import find_files, find_runs, megabytes_of
from tlpipe.plan import limits
from tlpipe.plan.comparisons import scoring_settings, target
from tlpipe.plan.program_adjoints import ProgramAdjoints, lanczos_steps
from tlpipe.plan.program_runs import Commands, MemberRuns, size_label
from tlpipe.plan.step import Cost, File, Request
from tlpipe.plan.study import Study


def program(study: Study, key: str, entry: ProgramEntry) -> dict[str, list[str]]:
    """Declare its steps, and return the files of each of its targets, by name."""
    section, kind = f"programs.{key}", "increment" if entry.increment else "perturbed_start"
    starts = find_runs(f"{section}.start", entry.start)
    changes = find_runs(f"{section}.{kind}", getattr(entry, kind))
    if len(starts) not in (1, len(changes)):
        raise InputError(
            f"{section} has {len(starts)} files for start and {len(changes)} for {kind}. Give one "
            "of each for each member, or one start for all."
        )
    count, windows = (len(starts) + len(changes) * n for n in _work_of_a_member(entry))
    limits.check_program(section, count, windows * entry.runtime)
    data = find_files(f"{section}.data", entry.data)
    commands = Commands(study, f"program_{key}", entry, data, [*starts, *changes])
    members = [
        MemberRuns(commands, m, m % len(starts), starts[m % len(starts)], {kind: path})
        for m, path in enumerate(changes)
    ]
    results = [_scored(commands, members, size, entry.chosen) for size in sorted(set(entry.sizes))]
    largest, note = results[-1], first_guess_note(entry.first_guess)
    if entry.tangent and entry.floor_size != 0:
        results.append(_scored(commands, members, entry.floor_size, {"floor": {}}))
    if not entry.adjoint:
        return {commands.name: target(study, commands.name, results, note)}
    adjoints = ProgramAdjoints(section, commands, members, largest)
    others = adjoints.targets()
    files = target(study, commands.name, results, note, adjoints.test, adjoints.test_table)
    return others | {commands.name: [*files, *(file for each in others.values() for file in each)]}


def _work_of_a_member(entry: ProgramEntry) -> tuple[int, int]:
    """About how many commands it runs, and how many windows they cover, without declaring them."""
    runs, sizes = entry.chosen, len(set(entry.sizes))
    whole = 1 + ("optimal" in runs) + ("opposite" in runs)
    whole += runs.get("relinearized", {}).get("iterations", 0)
    whole += 2 * sum(set(runs.get("quadrature", {}).get("points", [])))
    windows = sizes * (whole + 2 * bool(entry.sensitivity))
    windows += 2 * bool(entry.tangent) + 2 * bool(entry.adjoint)
    windows += 2 * lanczos_steps(entry.singular_vectors.count) if entry.singular_vectors else 0
    pieces = entry.pieces * ("optimal" in runs)
    return windows + 2 * sizes * pieces, windows + 2 * sizes * bool(pieces)


def _scored(
    commands: Commands, members: list[MemberRuns], size: float | None, runs: dict[str, Any]
) -> File:
    entry, rows = commands.entry, [member.estimates(size, runs) for member in members]
    files = dict.fromkeys(file for each in rows for _, _, own in each for file in own)
    places = {file: place for place, file in enumerate(files)}
    starts = [member.starts for member in members]
    megabytes = megabytes_of(commands.marks(starts[0]))
    return commands.study.diagnostic(
        commands.name,
        "floor" if "floor" in runs or size is None else f"indices.{size_label(size)}",
        "program_indices",
        controls=[member.control for member in members],
        perturbed=[member.perturbed(size) for member in members],
        runs=list(files),
        estimates=[[[run, k, [places[f] for f in own]] for run, k, own in each] for each in rows],
        starts=starts,
        size=size,
        scoring=scoring_settings(entry)["scoring"],
        first_guess=entry.first_guess,
        by_differences=entry.by_differences,
        floor_size=entry.floor_size if entry.by_differences else None,
        reads=commands.marks(*starts),
        cost=Cost(scratch=(2 + len(files) / len(members)) * megabytes),
        request=Request(minutes=entry.runtime),
    )
