"""How time and memory grow with the size of the work."""

import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial

from peers import qg, states
from timing import in_turns, seconds, table

from tlpipe.methods import Linearization, Trajectory
from tlpipe.models import Lorenz96, Model


def report() -> None:
    header = "Model | Ten times the | Time ratio | Working memory before (MB) | After (MB)"
    table("A nonlinear, a TL and an adjoint run; memory is besides their output", header, _rows())


def _rows() -> Iterator[list[object]]:
    lorenz, t21, t42 = Lorenz96(), qg(21), qg(42)
    for name, change, before, after in [
        ("Lorenz 96", "members", (lorenz, 50, 100), (lorenz, 500, 100)),
        ("Lorenz 96", "length", (lorenz, 50, 100), (lorenz, 50, 1000)),
        ("Lorenz 96", "size", (lorenz, 50, 100), (Lorenz96(400), 50, 100)),
        ("QG T21", "members", (t21, 4, 20), (t21, 40, 20)),
        ("QG T21", "length", (t21, 4, 20), (t21, 4, 200)),
        ("QG T42", "members", (t42, 1, 20), (t42, 10, 20)),
        ("QG T42", "length", (t42, 1, 20), (t42, 1, 200)),
    ]:
        small, large = _work(*before), _work(*after)
        short, long = in_turns([partial(seconds, work, 0.2) for work in (small, large)], rounds=3)
        yield [name, change, long / short, _megabytes(small), _megabytes(large)]


def _work(model: Model, members: int, steps: int) -> Callable[[], int]:
    X = states(model, members)

    def runs() -> int:
        linear = Linearization(Trajectory.run(model, X, steps, every=10))
        results = linear.control.states, linear.tangent(X), linear.adjoint(X)
        return sum(result.nbytes for result in results)

    return runs


def _megabytes(work: Callable[[], int]) -> float:
    tracemalloc.start()
    output = work()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return (peak - output) / 1e6
