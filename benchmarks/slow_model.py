"""The default assessment of a model of 1 ms a call, on two cores."""

import json
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from pipeline import ROOT
from timing import table, wall_and_cpu

CORES = 2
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
    table(
        f"`snakemake --cores {CORES} model` for a model of 1 ms a call",
        "Wall time (s) | Calls | In the model, of the CPU time | Of both cores' time",
        [measure()],
    )


def measure() -> list[float]:
    with TemporaryDirectory() as folder:
        Path(folder, "slow.py").write_text(MODEL)
        config = {"models": {"slow": {"file": "slow.py"}}}
        Path(folder, "slow.yaml").write_text(json.dumps(config))
        command = [sys.executable, "-m", "snakemake", "model", "--cores", str(CORES)]
        command += ["--snakefile", ROOT / "Snakefile", "--configfile", "slow.yaml"]
        wall, cpu = wall_and_cpu(command, cwd=folder)
        calls, seconds = np.loadtxt(Path(folder, "used.txt")).sum(axis=0)
    return [wall, int(calls), seconds / cpu, seconds / (CORES * wall)]
