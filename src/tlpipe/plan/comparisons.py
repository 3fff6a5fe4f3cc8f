"""The steps of an entry under `comparisons`. Planning opens none of its files."""

from functools import partial
from importlib import import_module
from typing import Any

from tlpipe.config.external import ComparisonEntry, Scored
from tlpipe.config.reading import Reading
from tlpipe.errors import InputError
from tlpipe.inputs.finding import find_runs, fingerprints, megabytes_of
from tlpipe.plan.step import FILE_SPEED, Cost, File, Request
from tlpipe.plan.study import Study

MOST_MEGABYTES = 1500  # that we expect one time of one variable to take, over all runs


def comparison(study: Study, key: str, entry: ComparisonEntry) -> list[str]:
    """Declare its steps, and return the files of its target."""
    name, read = f"comparison_{key}", list[str]()

    def found(setting: str, given: list[Any]) -> list[Any]:
        """A list within the list stays one."""
        runs: list[Any] = []
        for item in given:
            is_run = isinstance(item, list)
            files = find_runs(f"comparisons.{key}.{setting}", item if is_run else [item])
            runs += [files] if is_run else files
            read.extend(files)
        return runs

    runs: dict[str, Any] = {
        "control": found("control", entry.control),
        "perturbed": found("perturbed", entry.perturbed),
        "linear": {run: found(f"linear.{run}", given) for run, given in entry.linear.items()},
        "opposite": entry.opposite and found("opposite", entry.opposite),
    }
    megabytes = megabytes_of(read)
    result = study.diagnostic(
        name,
        "indices",
        "comparison_indices",
        **runs,
        **scoring_settings(entry),
        reads=fingerprints(read),
        cost=Cost(2 + megabytes / FILE_SPEED, scratch=min(megabytes, MOST_MEGABYTES)),
        request=Request(1, entry.mem_mb, entry.runtime),
    )
    study.steps[result].notice = partial(_layout, f"comparisons.{key}", runs["control"], entry)
    return target(study, name, [result])


def _layout(key: str, control: list[Any], entry: ComparisonEntry) -> str:
    """It is asked for only if the comparison is about to run, since it needs the files' headers."""
    layout = import_module("tlpipe.inputs.layout")
    try:
        return f"{key}.control is read as\n{layout.inspect(control, entry.reading, entry.weights)}"
    except InputError as error:  # the job will stop with it
        return f"{key}: {error}"


def target(
    study: Study,
    name: str,
    results: list[File],
    note: str = "",
    test: File | None = None,
    *more_tables: File,
) -> list[str]:
    """Declare the tables and the figure of these indices, and return their files.

    A program with an adjoint has the result of its `test`, and a table of that.
    """
    tables = [
        study.step(
            f"results/tables/{name}{'' if kind == 'indices' else f'_{kind}'}.csv",
            "table",
            "comparison_table.py",
            results=results,
            kind=kind,
        )
        for kind in ("indices", "regimes", "levels")
    ]
    tables += more_tables
    given = {"results": results, "tables": tables, "test": test}
    figure = study.figure(name, "comparison_page", **given, note=note)
    return [*figure, *tables]


def scoring_settings(entry: Scored) -> dict[str, Any]:
    keys = Scored.model_fields.keys() - Reading.model_fields.keys()
    return {"reading": entry.reading, "scoring": entry.model_dump(include=keys, exclude_none=True)}
