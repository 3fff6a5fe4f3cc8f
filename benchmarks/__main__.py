"""Run `uv run python benchmarks`, or name some of its PARTS."""

import os
import sys
from importlib import import_module
from pathlib import Path

# `large_models` is first, because its processes count the memory that they inherit.
PARTS = [
    "large_models",
    "peers",
    "growth",
    "interpolation",
    "assimilation",
    "cycling",
    "campaign",
    "checkers",
    "slow_model",
    "comparisons",
    "pipeline",
    "release",
]

if unknown := set(sys.argv[1:]) - set(PARTS):
    sys.exit(f"There is no benchmark {unknown.pop()}. Choose from {', '.join(PARTS)}.")

# One thread for all, set before anything numerical is imported.
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", PJRT_NPROC="1")
sys.path.append(str(Path(__file__).parents[1]))  # the tests import some parts as benchmarks.*
for part in sys.argv[1:] or PARTS:
    import_module(part).report()
