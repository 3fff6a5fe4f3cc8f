# The config, the plan, and the names that the other rule files use.

import math
from copy import deepcopy
from functools import partial
from pathlib import Path

from tlpipe.config.cape import box_warnings
from tlpipe.config.schema import Config, load
from tlpipe.config.text import check_file
from tlpipe.plan.directives import Files
from tlpipe.plan.experiment import LINEAR
from tlpipe.plan.paths import (
    PAGE,
    SCORECARD,
    control,
    diagnostic,
    indices,
    linear,
    pair,
    perturbed,
    reforecast,
    resource,
)
from tlpipe.plan.plan import Plan
from tlpipe.plan.step import Cost

for path in filter(Path.exists, CONFIG_FILES):
    check_file(path)

GIVEN = deepcopy(config)  # by the user, before the defaults are merged in


configfile: str(HERE / "config" / "config.yaml")


if SHARES_CONFIG:
    config = {key: value for key, value in config.items() if key in Config.model_fields}
CONFIG = load(config)
PLAN = Plan(CONFIG, scripts=Path(workflow.snakefile).parents[1] / "scripts")
PLAN.warnings += box_warnings(CONFIG.cape, GIVEN, config)
# Stamps cover users' files, so that their dates need not count, unless a host's rules may make them.
files = partial(Files, plan=PLAN, grouped=show_groups, as_own=str if MODULE else ancient)

# The kinds of file that the rules make. Each gives a rule its `path`, `log` and `benchmark`, and
# looks up each job's inputs, settings, stamp and requests in the plan.
RESOURCE = files("resources/{name}.nc")
CONTROL = files("results/experiments/{experiment}/trajectory.nc")
PERTURBED = files("results/experiments/{experiment}/perturbed.nc")
RUN = files("results/experiments/{experiment}/linear/{name}.nc")
REFORECAST = files("results/experiments/{experiment}/reforecast/from_{name}.nc")
INDICES = files("results/experiments/{experiment}/indices/{name}.nc")
DIAGNOSTIC = files("results/experiments/{experiment}/diagnostics/{name}.nc")
SUMMARY = files("results/experiments/{experiment}/diagnostics/summary.nc")
PROGRAM_RUN = files("results/experiments/{experiment}/runs/{name}.nc")
PART = files("results/experiments/{experiment}/parts/{name}.nc")
FIGURE = files("results/figures/{name}.png")
TABLE = files("results/tables/{name}.csv")


def installed(wildcards):
    """No conda environment: jobs run where tlpipe is installed. `snakemake --lint` wants it said."""
    return None
