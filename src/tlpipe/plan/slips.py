"""Mistakes in a rule file, found before any job starts. Each gets a line that names it."""

import json
import re
from collections.abc import Collection, Iterator
from pathlib import Path, PurePath

from tlpipe.config.schema import Config
from tlpipe.errors import InputError, TlpipeError
from tlpipe.plan.step import File, Step

RESULT = re.compile(r"(results/experiments|resources)/.*\.nc|results/tables/.*\.csv")


class RuleFileError(TlpipeError):
    """A study declares something that cannot be made as it was meant."""


def check_step(step: Step, scripts: Path) -> None:
    """Its script exists, and no input hides among its settings, where it would have no edge."""
    if not (scripts / step.script).is_file():
        raise RuleFileError(
            f"{step.output} is to be made by workflow/scripts/{step.script}, which does not exist. "
            "Write it, or name another script."
        )
    users_files = {path for other in step.lineage.values() for path in other.reads}
    for name, setting in step.settings.items():
        for value in _leaves(setting):
            if isinstance(value, File):
                raise RuleFileError(
                    f"{step.output} has the input {value} inside `{name}`. Give an input as an "
                    "argument of its own, or in a list that holds only inputs."
                )
            is_path = isinstance(value, str | PurePath) and RESULT.fullmatch(str(value))
            if is_path and str(value) not in users_files:
                raise RuleFileError(
                    f"{step.output} has the plain path {value} in `{name}`, which would be a "
                    "setting. For an input, use a function of tlpipe.plan.paths, such as "
                    "`control(...)`, or what `study.diagnostic(...)` returns."
                )
        try:
            json.dumps(setting)
        except TypeError as error:
            raise RuleFileError(
                f"`{name}` of {step.output} cannot be stamped: {error}. Give numbers, text, lists "
                "and dicts, and a function only as the whole value or that of a dict's key."
            ) from None


def check_claims(declared: Collection[str], rows: Collection[str]) -> None:
    lines = [
        f"The claim {name} has no row in config/published.csv. Add one."
        for name in declared
        if name not in rows
    ]
    lines += [
        f"config/published.csv has the claim {name}, which no study declares. "
        f'Add `study.claim("{name}", ...)`.'
        for name in rows
        if name not in declared
    ]
    lines += [
        f"config/published.csv has the claim {name} twice. Remove or rename one."
        for name in dict.fromkeys(rows)
        if list(rows).count(name) > 1
    ]
    if lines:
        raise RuleFileError("\n".join(lines))


def declare(steps: dict[str, Step], step: Step) -> None:
    """Add the step. The points of a sweep share files, so the same step may come twice."""
    if steps.get(step.output, step) != step:
        raise RuleFileError(f"{step.output} is declared twice, in two ways. Rename one.")
    steps[step.output] = step


def check_entry_names(config: Config, output: str) -> None:
    """This file is declared in two ways. Refuse the user's entries if their names are why."""
    words = re.split(r"[/.]", output)
    entries = [
        f"{kind}s.{name}"
        for kind in ("model", "experiment", "assimilation", "comparison", "program")
        for name in getattr(config, f"{kind}s")
        if any(f"{word}_".startswith(f"{kind}_{name}_") for word in words)
    ]
    if len(entries) > 1:
        *others, longest = sorted(entries, key=len)
        raise InputError(f"{others[-1]} and {longest} would both write {output}. Rename one.")


def _leaves(value: object) -> Iterator[object]:
    if isinstance(value, dict | list | tuple):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _leaves(item)
    else:
        yield value
