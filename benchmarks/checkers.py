"""tlpipe's tests of derivatives beside three others, on the campaign's operators.

Each gets the same functions at the same input, and has its default tolerances. PyTorch and JAX get
the hand-written derivatives as custom rules, and check both modes.
"""

import time
from collections import Counter
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Any

import jax
import jax.test_util
import numpy as np
import torch
from timing import table

from benchmarks.campaign import OPERATORS, SEEDS, SLIPS, slips_with_effect, states_of
from tlpipe.models.user.file import OperatorFile, Recipe, Source
from tlpipe.models.user.function import Surroundings
from tlpipe.models.user.state import Form
from tlpipe.numerics.arrays import Array
from tlpipe.testing import assert_derivatives

DOT_TOLERANCE = 1e-10


class Case:
    """A file's functions at one flat input, with a count of their calls and of their time."""

    def __init__(self, code: str, X: Array) -> None:
        exec(code, names := {})
        names.setdefault("tangent", lambda X, x, forward=names["forward"]: forward(x))
        self.calls, self.X = 0, X
        self.given = {
            name: self._counted(names[name]) for name in ("forward", "tangent", "adjoint")
        }
        file = OperatorFile(Source(Path(), Surroundings(None, True), names | self.given, {}))
        self.state = file.layout.build(file.layout.split(X))
        flat = (file.flat(Recipe(name, Form.AS_GIVEN)).call for name in self.given)
        self.forward, self.tangent, self.adjoint = flat
        self.calls = 0

    def _counted(self, function: Callable[..., Any]) -> Callable[..., Any]:
        @wraps(function)
        def call(*arguments: Any) -> Any:
            self.calls += 1
            return function(*arguments)

        return call


def by_tlpipe(case: Case) -> None:
    forward, tangent, adjoint = case.given.values()
    assert_derivatives(forward, case.state, tangent, adjoint)


def by_gradcheck(case: Case) -> None:
    def on_tensors(f: Callable[..., Array], *arguments: Any) -> Any:
        return torch.tensor(f(*(tensor.detach().numpy() for tensor in arguments)))

    class Function(torch.autograd.Function):
        @staticmethod
        def forward(context: Any, X: Any) -> Any:
            context.X = X.detach().clone()
            return on_tensors(case.forward, X)

        @staticmethod
        def jvp(context: Any, x: Any) -> Any:
            return on_tensors(case.tangent, context.X, x)

        @staticmethod
        def backward(context: Any, y: Any) -> Any:
            return on_tensors(case.adjoint, context.X, y)

    X = torch.tensor(case.X, requires_grad=True)
    assert torch.autograd.gradcheck(Function.apply, X, check_forward_ad=True, raise_exception=False)


def by_check_grads(case: Case) -> None:
    def on_jax(f: Callable[..., Array]) -> Callable[..., Any]:
        return lambda *arguments: jax.numpy.asarray(f(*map(np.asarray, arguments)))

    f, tangent, adjoint = map(on_jax, (case.forward, case.tangent, case.adjoint))
    forward, reverse = jax.custom_jvp(lambda X: f(X)), jax.custom_vjp(lambda X: f(X))
    forward.defjvp(lambda X, x: (f(*X), tangent(*X, *x)))
    reverse.defvjp(lambda X: (f(X), X), lambda X, y: (adjoint(X, y),))
    for function, mode in (forward, "fwd"), (reverse, "rev"):
        jax.test_util.check_grads(function, (case.X,), 1, [mode])


def by_dot_product(case: Case) -> None:
    rng = np.random.default_rng(0)
    Jx = case.tangent(case.X, x := rng.standard_normal(len(case.X)))
    Ay = case.adjoint(case.X, y := rng.standard_normal(len(Jx)))
    assert abs(Jx @ y - x @ Ay) <= DOT_TOLERANCE * abs(Jx @ y)


CHECKERS = {
    "tlpipe": by_tlpipe,
    "torch.autograd.gradcheck": by_gradcheck,
    "jax.test_util.check_grads": by_check_grads,
    "a plain dot test": by_dot_product,
}


def report() -> None:
    jax.config.update("jax_enable_x64", True)
    cases = []  # the code, the input, and whether it has a slip
    for path in OPERATORS:
        for seed in SEEDS:
            states = states_of(path, seed)[:, :1]
            cases.append((path.read_text(), states[0, 0], False))
            slips = slips_with_effect(path, seed, SLIPS, states)
            cases += [(slip.code, states[0, 0], True) for slip, *_ in slips]
    counts = Counter(has_slip for *_, has_slip in cases)
    header = (
        f"Checker | Caught, of {counts[True]} | False alarms, of {counts[False]} | "
        "Calls: median | most | CPU time (ms): median | most"
    )
    rows = ([name, *_measure(checker, cases)] for name, checker in CHECKERS.items())
    table("Checkers of derivatives", header, rows)


def _measure(checker: Callable[[Case], None], cases: list[tuple[str, Array, bool]]) -> list[object]:
    alarms, calls, times = Counter[bool](), [], []
    for code, X, has_slip in [cases[0], *cases]:  # the first only warms up
        case, start = Case(code, X), time.process_time()
        try:
            with np.errstate(all="ignore"):
                checker(case)
        except AssertionError:
            alarms[has_slip] += bool(calls)
        calls.append(case.calls)
        times.append(1e3 * (time.process_time() - start))
    costs = [float(f(values[1:])) for values in (calls, times) for f in (np.median, np.max)]
    return [alarms[True], alarms[False], *costs]
