"""The steps of an entry under `comparisons`. Planning opens no NetCDF file."""

from typing import Any

from tlpipe.config.external import ComparisonEntry, Scored
from tlpipe.plan.step import FILE_SPEED, Cost, File, Request
from tlpipe.plan.study import Study
from tlpipe.plan.user_files import find_files, fingerprints, megabytes_of

MOST_MEGABYTES = 1500  # that we expect one time of one variable to take, over all runs


def comparison(study: Study, key: str, entry: ComparisonEntry) -> list[str]:
    """Declare its steps, and return the files of its target."""
    name, read = f"comparison_{key}", list[str]()

    def found(setting: str, given: list[Any]) -> list[Any]:
        """A list within the list stays one."""
        runs: list[Any] = []
        for item in given:
            is_run = isinstance(item, list)
            files = find_files(f"comparisons.{key}.{setting}", item if is_run else [item], "*.nc")
            runs += [files] if is_run else files
            read.extend(files)
        return runs

    runs = {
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
    return target(study, name, [result])


def target(study: Study, name: str, results: list[File], note: str = "") -> list[str]:
    """Declare the tables and the figure of these indices, and return their files."""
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
    figure = study.figure(name, "comparison_figure", results=results, tables=tables, note=note)
    return [*figure, *tables]


def scoring_settings(entry: Scored) -> dict[str, Any]:
    scoring = entry.model_dump(include=set(Scored.model_fields), exclude_none=True)
    return {"time": scoring.pop("time", None), "scoring": scoring}
