"""The default assessment of a model of 1 ms a call, on two cores, beside release 6bfa00c."""

import json
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from pipeline import ROOT, WORK
from release import installed
from timing import table, wall_and_cpu

RELEASE, CORES = "6bfa00c", 2
# Lorenz 96 with a weak sine, so that no quadrature is exact and no test can be cut short. Each call
# spins until it has used 1 ms of CPU time. Each process leaves its calls and their seconds.
MODEL = """import atexit, pathlib, time
import numpy as np
dt, used = 0.01, [0, 0.0]
def slow(function):
    def call(*arrays):
        start = time.thread_time()
        result = function(*arrays)
        while (seconds := time.thread_time() - start) < 1e-3:
            pass
        used[:] = used[0] + 1, used[1] + seconds
        return result
    return call
@atexit.register
def keep(file=pathlib.Path(__file__).with_name("used.txt")):
    with file.open("a") as lines:
        print(*used, file=lines)
def at(X, k): return np.roll(X, -k)
def initial_state(rng): return rng.normal(2, 3, 40)
@slow
def step(X): return X + dt * (at(X, -1) * (at(X, 1) - at(X, -2)) - X + 8 + np.sin(X))
@slow
def tangent(X, x):
    advection = at(x, -1) * (at(X, 1) - at(X, -2)) + at(X, -1) * (at(x, 1) - at(x, -2))
    return x + dt * (advection - x + np.cos(X) * x)
@slow
def adjoint(X, y):
    z = y * at(X, -1)
    advection = at(y, 1) * (at(X, 2) - at(X, -1)) + at(z, -1) - at(z, 2)
    return y + dt * (advection - y + np.cos(X) * y)
"""


def report() -> None:
    clone = installed(RELEASE, WORK.with_name(f"work-{RELEASE}"))
    now = measure(Path(sys.executable), ROOT)
    then = measure(clone / ".venv/bin/python", clone)
    table(
        f"`snakemake --cores {CORES} model` for a model of 1 ms a call",
        "Version | Wall time (s) | Calls | In the model, of the CPU time | Of both cores' time",
        [["This version", *now], [RELEASE, *then], ["Times as fast", then[0] / now[0], "", "", ""]],
    )


def measure(python: Path, project: Path, **settings: Any) -> list[float]:
    with TemporaryDirectory() as folder:
        Path(folder, "slow.py").write_text(MODEL)
        config = {"models": {"slow": {"file": "slow.py", **settings}}}
        Path(folder, "slow.yaml").write_text(json.dumps(config))
        command = [python, "-m", "snakemake", "model", "--cores", str(CORES)]
        command += ["--snakefile", project / "Snakefile", "--configfile", "slow.yaml"]
        wall, cpu = wall_and_cpu(command, cwd=folder)
        calls, seconds = np.loadtxt(Path(folder, "used.txt")).sum(axis=0)
    return [wall, int(calls), seconds / cpu, seconds / (CORES * wall)]
