# The config, and what the other files are written with.

import math
import os
from copy import deepcopy
from functools import partial
from pathlib import Path

from tlpipe.config.cape import box_warnings
from tlpipe.config.schema import load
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

# NFS and Lustre may refuse locks, and planning opens a user's analyses.
os.environ.setdefault("HDF5_USE_FILE_LOCKING", "FALSE")
# For the jobs: glibc would hand each freed array back to the system, and fault the next one in.
os.environ.setdefault("MALLOC_MMAP_THRESHOLD_", str(16 * 2**20))
os.environ.setdefault("MALLOC_TRIM_THRESHOLD_", str(64 * 2**20))

for path in filter(Path.exists, CONFIG_FILES):
    check_file(path)

GIVEN = deepcopy(config)  # by the user, before the defaults are merged in


configfile: str(HERE / "config" / "config.yaml")


CONFIG = load(config)
PLAN = Plan(CONFIG, scripts=Path(workflow.snakefile).parents[1] / "scripts")
PLAN.warnings += box_warnings(CONFIG.cape.box, GIVEN, config)
files = partial(Files, plan=PLAN, grouped=show_groups)

# What the rules make. Each of these gives a rule its `path`, `log` and `benchmark`, and for each
# job the `recipe` (settings and stamp), `requests`, `priority` and `group` that the plan has for it.
RESOURCE = files("resources/{name}.nc")
CONTROL = files("results/experiments/{experiment}/trajectory.nc")
PERTURBED = files("results/experiments/{experiment}/perturbed.nc")
RUN = files("results/experiments/{experiment}/linear/{name}.nc")
REFORECAST = files("results/experiments/{experiment}/reforecast/from_{name}.nc")
INDICES = files("results/experiments/{experiment}/indices/{name}.nc")
DIAGNOSTIC = files("results/experiments/{experiment}/diagnostics/{name}.nc")
PROGRAM_RUN = files("results/experiments/{experiment}/runs/{name}.nc")
PART = files("results/experiments/{experiment}/parts/{name}.nc")
FIGURE = files("results/figures/{name}.png")
TABLE = files("results/tables/{name}.csv")


def installed(wildcards):
    """For `conda:`. Jobs need tlpipe, so they always run where it and Snakemake are installed."""
    return None
