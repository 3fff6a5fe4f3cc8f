"""Time each model on one thread: `uv run python benchmarks/kernels.py`."""

import os
import timeit

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np

from tlpipe.data.qg_inputs import qg_inputs
from tlpipe.models import QG, Lorenz96


def microseconds(function, *arrays):
    """The best of many short trials, per member, which leaves out other work on the machine."""
    function(*arrays)
    trials = timeit.repeat(lambda: function(*arrays), number=5, repeat=200)
    return min(trials) / 5 / len(arrays[0]) * 1e6


def main():
    rng = np.random.default_rng(0)
    cases = {f"QG T{n}": (QG.from_dataset(qg_inputs("resources", n)), (1, 10)) for n in (21, 42)}
    cases["Lorenz 96"] = Lorenz96(), (1, 50)
    print("Microseconds per member\n")
    print("| Model | Members | Tendency | Tangent | Adjoint | RK4 step |")
    print("|---|--:|--:|--:|--:|--:|")
    for name, (model, sizes) in cases.items():
        for members in sizes:
            X = np.array([model.initial_state(rng) for _ in range(members)])
            times = [
                microseconds(model.tendency, X),
                microseconds(model.tangent, X, X),
                microseconds(model.adjoint, X, X),
                microseconds(model.step, X),
            ]
            print(f"| {name} | {members} |", " | ".join(f"{t:.3g}" for t in times), "|")


if __name__ == "__main__":
    main()
