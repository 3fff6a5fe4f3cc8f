"""4D-Var at a real size."""

import resource
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator
from timing import table

from tlpipe import assimilation
from tlpipe.assimilation import FourDVar, Matrix, Observations, SquareRoot, solve
from tlpipe.models import Lorenz96

SIZE, STEPS = 100_000, 10
CASES = [
    ("square root", "Incremental", {}),
    ("square root", "Incremental", {"inner_tolerance": 0.1}),
    ("itself", "Incremental", {"inner_tolerance": 0.1}),
    ("itself", "FixedPoint", {"inner_tolerance": 0.1}),
    ("itself", "Merged", {}),
]


def report() -> None:
    header = "B given as | Solver | Converged | Runs | RMS error | CPU time (s) | Most memory (MB)"
    # A process for each, so that the peak of its memory is its own.
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        rows = pool.map(_analyse, *zip(*CASES, strict=True))
        table(f"4D-Var on Lorenz 96 with {SIZE} values and a spectral B", header, rows)


def _analyse(form: str, solver: str, options: dict[str, float]) -> list[object]:
    model, rng = Lorenz96(SIZE), np.random.default_rng(0)
    power = 1 / (1 + (4 * np.pi * np.fft.rfftfreq(SIZE)) ** 2) ** 2
    power /= np.fft.irfft(power)[0]  # a variance of one
    L = _spectral(np.sqrt(power))
    truth = model.run(model.initial_state(rng), 500)
    background = truth + L @ rng.standard_normal(SIZE)
    H = Matrix(sparse.kron(sparse.eye(SIZE // 4), [[0.5, 0.5, 0, 0]], "csr"))
    observations = [
        Observations(n * model.dt, rng.normal(H(model.run(truth, n)), 0.5), 0.25, H)
        for n in (STEPS // 2, STEPS)
    ]

    start = time.process_time()
    B = _spectral(power) if form == "itself" else SquareRoot(L)
    problem = FourDVar(model, background, B, observations, STEPS)
    analysis = solve(problem, getattr(assimilation, solver)(**options))
    return [
        form,
        f"`{solver}({', '.join(f'{key}={value}' for key, value in options.items())})`",
        "yes" if analysis.converged else "no",
        int(analysis.history.runs[-1]),
        float(np.std(analysis.state - truth)),
        time.process_time() - start,
        resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3,
    ]


def _spectral(factors: np.ndarray) -> LinearOperator:
    def product(x: np.ndarray) -> np.ndarray:
        return np.fft.irfft(factors * np.fft.rfft(x))

    return LinearOperator((SIZE, SIZE), product, product, dtype=float)
