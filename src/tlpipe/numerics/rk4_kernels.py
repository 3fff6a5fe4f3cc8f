"""The pieces of `rk4`, for kernels that take whole steps."""

from tlpipe.numerics.arrays import Array
from tlpipe.numerics.jit.compiled import helper


@helper
def copy(values: Array, out: Array) -> None:
    for i in range(len(out)):
        out[i] = values[i]


@helper
def add(weight: float, values: Array, out: Array) -> None:
    for i in range(len(values)):
        out[i] += weight * values[i]


@helper
def next_stage(stage: int, dt: float, start: Array, k: Array, out: Array) -> None:
    """The state at which `rk4` takes its next stage or, after the last, its result."""
    if stage < 3:
        h = dt if stage == 2 else dt / 2
        for i in range(len(out)):
            out[i] = start[i] + h * k[stage, i]
    else:
        for i in range(len(out)):
            out[i] = start[i] + dt / 6 * (k[0, i] + 2 * (k[1, i] + k[2, i]) + k[3, i])
