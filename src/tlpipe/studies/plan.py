"""All tasks of all studies for one config."""

import csv
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from tlpipe.studies.cape.experiments import cape
from tlpipe.studies.config import Config, load
from tlpipe.studies.extensions.experiments import extensions
from tlpipe.studies.quadrature.experiments import quadrature
from tlpipe.studies.stappers2012.experiments import stappers2012
from tlpipe.studies.study import Measure, Study
from tlpipe.studies.tanguay1997.experiments import tanguay1997
from tlpipe.studies.task import Task
from tlpipe.studies.user_models.experiments import user_models

MODIFIED = "Modified: the settings differ from the published ones."


@dataclass(frozen=True)
class Plan:
    tasks: dict[str, Task]  # by output
    targets: dict[str, list[str]]  # the files behind each named target


def make_plan(raw_config: Mapping[str, Any], claims_file: Path) -> Plan:
    config = load(raw_config)
    # Another seed is another sample of the same experiment, not a modification.
    studies, published = _studies(config), _studies(Config(seed=config.seed))

    finals: dict[str, Task] = {}
    groups: dict[str, list[str]] = {}
    claims: dict[str, tuple[Measure, bool]] = {}
    for study, baseline in zip(studies, published, strict=True):
        for target, task in study.targets.items():
            modified = task != baseline.targets.get(target, task)
            finals[target] = replace(task, note=f"{task.note} {MODIFIED * modified}".strip())
            # A target's first word names its group: a publication, or `extensions`.
            groups.setdefault(target.partition("_")[0], []).extend(task.files)
        for claim, measure in study.claims.items():
            claims[claim] = measure, measure != baseline.claims.get(claim)
    finals["scorecard"] = _scorecard(claims, claims_file)

    return Plan(
        {output: task for final in finals.values() for output, task in final.lineage.items()},
        {target: task.files for target, task in finals.items()} | groups,
    )


def _studies(config: Config) -> list[Study]:
    return [
        stappers2012(config, config.stappers2012),
        quadrature(config, config.quadrature),
        extensions(config, config.extensions, config.stappers2012.l96_roundoff),
        user_models(config, config.models),
        tanguay1997(config, config.tanguay1997),
        cape(config, config.cape),
    ]


def _scorecard(claims: dict[str, tuple[Measure, bool]], claims_file: Path) -> Task:
    with claims_file.open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    entries = []
    for row in rows:
        measure, modified = claims[row["id"]]
        entries.append({"claim": row, "modified": modified, **vars(measure)})
    modules = sorted({measure.function.rpartition(".")[0] for measure, _ in claims.values()})
    function = "tlpipe.scoring.scorecard.scorecard"
    return Task("results/scorecard.csv", function, {"entries": entries}, tuple(modules))
