"""Check the config, and look up what each job needs in the plan of tlpipe.studies."""

import os
import sys
from pathlib import Path

from tlpipe.errors import InputError
from tlpipe.studies.cape.experiments import LONGEST_JOBS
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

# Snakemake heeds the jobs' memory only if it has a total, which `--resources mem_mb=` overrides.
# On a cluster it bounds each job, and not their sum.
if "mem_mb" not in workflow.global_resources:
    installed = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") // 10**6
    largest = max(task.megabytes for task in PLAN.tasks.values())
    workflow.register_resource("mem_mb", max(installed * 2 // 3, largest))

# With more jobs than processors, small ones would take their time from the longest chain.
if workflow.local_exec and "processors" not in workflow.global_resources:
    workflow.register_resource("processors", os.cpu_count())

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
    def lookup(wildcards):
        found = task(output, wildcards)
        return [*found.inputs, *found.reads, RECORD]

    return lookup


def recipe(output):
    """All that determines the output, code included, so that any change runs the rule again."""

    def lookup(wildcards):
        found = task(output, wildcards)
        return {"call": found.call, "provenance": found.provenance, "note": found.note}

    return lookup


def urgency(output):
    return lambda wildcards: task(output, wildcards).priority


def memory(output):
    return lambda wildcards: task(output, wildcards).megabytes


def processors(output):
    """The longest jobs do not queue: sharing processors, they end sooner than in uneven rounds."""
    return lambda wildcards: int(task(output, wildcards).priority < LONGEST_JOBS)


def log_of(output):
    return f"results/logs/{output.removeprefix('results/')}.log"
