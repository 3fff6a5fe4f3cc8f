"""The steps of the real plan, run in this process, on the program of ring.py."""

import shlex
import subprocess
from pathlib import Path
from unittest import mock

import numpy as np
import yaml

from tests.support import ring
from tests.support.plans import given, make, plan
from tlpipe.programs import commands
from tlpipe.storage.files import read_csv

RESULTS = "results/experiments/program_ring"


def write_starts(kind="f8"):
    rng = np.random.default_rng(0)
    X, x = rng.normal(2, 3, ring.SIZE), rng.normal(0, 2, ring.SIZE)
    ring.write("a.nc", [X], first=100, kind=kind)
    ring.write("b.nc", [X + x], first=107, kind=kind)  # its time is not used


def planned(steps=8, **changes):
    entry = {
        "nonlinear": f"ring {steps} {{start}} {{output}}",
        "tangent": f"ring {steps} {{trajectory}} {{perturbation}} {{output}}",
        "start": "a.nc",
        "perturbed_start": "b.nc",
        "variables": {"x": 1, "shear": 0},
        "floor_size": 0,
    }
    return plan(yaml.safe_dump({"programs": {"ring": entry | changes}}))


def run(target="results/tables/program_ring.csv", after=lambda *files: 0, **changes):
    """A table's rows. `after` may spoil what the program wrote, and gives its status."""

    def in_this_process(command, cwd, stdout, **_):
        assert not list(cwd.iterdir())
        _, steps, *inputs, output = shlex.split(command[-1])
        ring.main(steps, *inputs, output=output)
        stdout.write(b"the last line")
        return subprocess.CompletedProcess(command, after(*map(Path, [*inputs, output])))

    whole = planned(**changes)
    with mock.patch.object(commands.subprocess, "run", in_this_process):
        for path in whole.steps[target].lineage:
            make(given(whole, path))
    return read_csv(Path(target)) if target.endswith(".csv") else []


def errors(rows):
    """At the last time, by size, run and iteration."""
    return {
        (float(row["size"]), row["run"], int(row["iteration"])): float(row["relative_error"])
        for row in rows
        if row["variable"] == "all"
    }
