"""All tasks of all studies for one config."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from tlpipe.files import read_csv
from tlpipe.home import HOME
from tlpipe.report.captions import describe, place, template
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
CLAIMS = HOME / "config" / "published.csv"
PAGE = "results/index.html"


@dataclass(frozen=True)
class Plan:
    config: Config
    tasks: dict[str, Task]  # by output, each after its inputs
    targets: dict[str, list[str]]  # the files behind each named target
    notices: list[str]  # of studies that `all` leaves out


def make_plan(raw_config: Mapping[str, Any], options: str = "") -> Plan:
    """`options` are those of the command line that a user must repeat to get the same plan."""
    config = load(raw_config)
    # Another seed is another sample of the same experiment, not a modification.
    studies, published = _studies(config), _studies(Config(seed=config.seed))

    finals: dict[str, Task] = {}
    left_out: set[str] = set()
    claims: dict[str, tuple[Measure, bool]] = {}
    for study, baseline in zip(studies, published, strict=True):
        for target, task in study.targets.items():
            modified = task != baseline.targets.get(target, task)
            finals[target] = replace(task, note=f"{task.note} {MODIFIED * modified}".strip())
        for claim, measure in study.claims.items():
            claims[claim] = measure, measure != baseline.claims.get(claim)
        if study.lacks:
            left_out |= set(study.targets)
            untested = Measure("tlpipe.scoring.values.untested", {"reason": study.lacks})
            claims |= {claim: (untested, claims[claim][1]) for claim in study.claims}

    shown = {target: task for target, task in finals.items() if target not in left_out}
    finals["scorecard"] = _scorecard(claims)
    notices = [study.lacks for study in studies if study.lacks]
    page = _page(shown, finals["scorecard"], notices, options)

    targets = {target: task.files for target, task in finals.items()}
    for target, task in shown.items():
        # A target's first word names its group: a publication, or `extensions`.
        targets.setdefault(target.partition("_")[0], []).extend(task.files)
    targets["all"] = [*(file for task in page.inputs.values() for file in task.files), PAGE]
    tasks = {k: task for final in [*finals.values(), page] for k, task in final.lineage.items()}
    return Plan(config, tasks, targets, notices)


def _studies(config: Config) -> list[Study]:
    return [
        stappers2012(config, config.stappers2012),
        quadrature(config, config.quadrature),
        extensions(config, config.extensions, config.stappers2012.l96_roundoff),
        user_models(config, config.models),
        tanguay1997(config, config.tanguay1997),
        cape(config, config.cape),
    ]


def _scorecard(claims: dict[str, tuple[Measure, bool]]) -> Task:
    entries = []
    for row in read_csv(CLAIMS):
        measure, modified = claims[row["id"]]
        entries.append({"claim": row, "modified": modified, **vars(measure)})
    modules = sorted({measure.function.rpartition(".")[0] for measure, _ in claims.values()})
    function = "tlpipe.scoring.scorecard.scorecard"
    return Task("results/scorecard.csv", function, {"entries": entries}, tuple(modules))


def _page(shown: dict[str, Task], scorecard: Task, notices: list[str], options: str) -> Task:
    items = [
        vars(describe(target, task.note))
        | {"file": task, "command": f"snakemake {target} --cores 8 {options}".strip()}
        for target, task in sorted(shown.items(), key=lambda item: place(item[0]))
    ]
    arguments = {"items": items, "scorecard": scorecard, "notices": notices}
    return Task(PAGE, "tlpipe.report.page.page", arguments | {"template": template()})
