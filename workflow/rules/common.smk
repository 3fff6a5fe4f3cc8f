"""Check the config, and look up what each job needs in the plan of tlpipe.studies."""

import sys
from pathlib import Path

from tlpipe.errors import InputError
from tlpipe.studies.plan import make_plan

try:
    PLAN = make_plan(config, Path(workflow.basedir, "config", "published.csv"))
except InputError as error:
    sys.exit("\n".join(f"Config error: {line}" for line in str(error).splitlines()))

# Snakemake's record of past settings lives in .snakemake. If that is deleted, it takes any result
# for current. This file goes with it and comes back newer than all of them, so they are remade.
RECORD = Path(".snakemake", "tlpipe-record")
if not RECORD.exists():
    RECORD.parent.mkdir(exist_ok=True)
    RECORD.touch()

EXPERIMENT = "results/experiments/{experiment}"


wildcard_constraints:
    experiment="[^/]+",
    name="[^/]+",


def task(output, wildcards):
    path = output.format(**wildcards)
    if path not in PLAN.tasks:
        sys.exit(f"No study makes {path}. See the targets with `snakemake --list-target-rules`.")
    return PLAN.tasks[path]


def inputs(output):
    return lambda wildcards: [*task(output, wildcards).inputs, RECORD]


def recipe(output):
    """All that determines the output, code included, so that any change runs the rule again."""

    def lookup(wildcards):
        found = task(output, wildcards)
        return {"call": found.call, "provenance": found.provenance, "note": found.note}

    return lookup


def urgency(output):
    return lambda wildcards: task(output, wildcards).priority


def log_of(output):
    return f"results/logs/{output.removeprefix('results/')}.log"
