"""The time and memory of assessing a large model that has an inner product of its own."""

import resource
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory

from timing import table

MODEL = """import numpy as np
dt, batched = 0.01, True
def at(X, k): return np.roll(X, -k, axis=-1)
def initial_state(rng): return rng.normal(2, 3, {size})
def step(X): return X + dt * (at(X, -1) * (at(X, 1) - at(X, -2)) - X + 8)
def tangent(X, x):
    return x + dt * (at(x, -1) * (at(X, 1) - at(X, -2)) + at(X, -1) * (at(x, 1) - at(x, -2)) - x)
def adjoint(X, y):
    z = y * at(X, -1)
    return y + dt * (at(y, 1) * (at(X, 2) - at(X, -1)) + at(z, -1) - at(z, 2) - y)
def inner(x, y): return (2 * x * y).sum(-1)
"""
SETTINGS = {
    "least": {"steps": 10, "spin_up_steps": 10, "members": 2, "sizes": [0.1], "singular_values": 1},
    "20 steps": {"steps": 20, "spin_up_steps": 20},
    "default": {},
}
QUICK = [("least", 10**5), ("least", 10**6), ("20 steps", 10**5)]


def report(cases: list[tuple[str, int]] = QUICK) -> None:
    header = "Settings | Values | CPU time (s) | Peak memory (MB)"
    table("All of `assess` in one process", header, map(_in_new_process, cases))


def _in_new_process(case: tuple[str, int]) -> list[object]:
    with ProcessPoolExecutor(1, get_context("fork")) as pool:
        return pool.submit(_measure, *case).result()


def _measure(settings: str, size: int) -> list[object]:
    from tlpipe.assessment import assess

    with TemporaryDirectory() as folder:
        (file := Path(folder, "ring.py")).write_text(MODEL.format(size=size))
        start = time.process_time()
        result = assess(file, quiet=True, **SETTINGS[settings])
    assert result.tangent_right and result.adjoint_right and result.singular_value.notnull().all()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024e-6
    return [settings, size, time.process_time() - start, round(peak)]


if __name__ == "__main__":
    report([("default", 10**5), ("default", 10**6)])  # these take hours
