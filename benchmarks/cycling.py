"""Cycled 4D-Var beside DAPPER's Var4D, on the same twin and from the same first background."""

import json
import os
import subprocess
import time
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from timing import table

from tlpipe.assimilation import Cycles, cycled_twin
from tlpipe.methods import Trajectory
from tlpipe.models import Lorenz96
from tlpipe.numerics.arrays import Array

REQUIREMENT, PYTHON = "dapper==1.8.1", "3.12"
MODEL, MEMBERS, EVERY, CYCLES, SHARE, ERROR = Lorenz96(dt=0.05), 4, 4, 300, 0.2, 1.0
STOPS = {"default": 0, "`wtol=1e-8`": 1e-8}  # by default it always takes ten iterations


def report() -> None:
    header = (
        "DAPPER's stop | Members | Error | DAPPER's | Standard error | CPU time (s) | DAPPER's | "
        "Ratio"
    )
    with TemporaryDirectory() as folder:
        peer = Path(folder, "venv")
        subprocess.run(["uv", "venv", "--quiet", "--python", PYTHON, peer], check=True)
        subprocess.run(["uv", "pip", "install", "-q", "--python", peer, REQUIREMENT], check=True)
        table(f"{CYCLES} cycles of 4D-Var on Lorenz 96", header, _rows(Path(folder)))


def _rows(folder: Path) -> Iterator[list[object]]:
    rng = np.random.default_rng(0)
    states = MODEL.run(np.array([MODEL.initial_state(rng) for _ in range(MEMBERS + 1)]), 400)
    starts, B = states[1:], SHARE * np.cov(Trajectory.run(MODEL, states[0], 20_000, 10).states.T)
    _ours(starts, B, cycles=2)  # to compile
    ours = {members: _ours(starts[:members], B, CYCLES) for members in (MEMBERS, 1)}
    twin, _ = ours[MEMBERS]
    np.savez(
        folder / "twin.npz",
        truth=Trajectory.run(MODEL, starts, CYCLES * EVERY).states,
        observations=twin.observations,
        first_background=twin.first_background,
        B=B,
        dt=MODEL.dt,
        every=EVERY,
        error=ERROR,
    )
    is_scored = twin.to_xarray()["scored"].to_numpy() == 1
    for stop, tolerance in STOPS.items():
        errors, times = _theirs(folder, tolerance)
        for members, (cycles, seconds) in ours.items():
            theirs, peer = errors[:members, is_scored].mean(), times[:members].sum()
            spread = cycles.standard_error if members > 1 else "–"
            row = [cycles.analysis_error, theirs, spread, seconds, peer, peer / seconds]
            yield [stop, members, *row]


def _ours(starts: Array, B: Array, cycles: int) -> tuple[Cycles, float]:
    start, times = time.process_time(), {"window_steps": EVERY, "observe_every": EVERY}
    found = cycled_twin(MODEL, starts, steps=cycles * EVERY, **times, error=ERROR, B=B)
    return found, time.process_time() - start


def _theirs(folder: Path, tolerance: float) -> tuple[Array, Array]:
    """DAPPER's errors as (member, cycle), and each member's CPU time."""
    script = Path(__file__).with_name("dapper_peer.py")
    printed = subprocess.run(
        [folder / "venv" / "bin" / "python", script, folder / "twin.npz", str(tolerance)],
        # Importing DAPPER makes folders, by default in the user's home.
        env=os.environ | {"DAPPER_DATA_ROOT": str(folder), "DAPPER_LIVEPLOTTING": "no"},
        stdout=subprocess.PIPE,
        check=True,
    ).stdout
    found = json.loads(printed.splitlines()[-1])
    return np.array(found["errors"]), np.array(found["seconds"])
