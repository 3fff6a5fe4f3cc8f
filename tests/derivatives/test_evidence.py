"""Each excuse for a difference needs its own evidence, and "right" needs the most."""

import numpy as np
import pytest

from tests.derivatives.test_verdicts import RING, diagnosed
from tlpipe.derivatives.diagnosis import diagnose
from tlpipe.derivatives.verdicts import Kind
from tlpipe.methods import verify
from tlpipe.models import load_model

EULER = f"""{RING}def step(X): return X + dt * f(X)
def tangent(X, x): return x + dt * J(X, x)
def adjoint(X, y): return y + dt * JT(X, y)
"""
DRAG = f"""{RING}def step(X): return X + dt * (f(X) - np.maximum(X, 0) / 50)
def tangent(X, x): return x + dt * (J(X, x) - (X > 0) * x / 50)
def adjoint(X, y): return y + dt * (JT(X, y) - ((y if FAULT else X) > 0) * y / 50)
"""
EMPTY_CELL = """dt = 1.0
def initial_state(rng): return np.array([rng.normal(), 0.0])
def matrix(X): return np.array([[0.5, 0 if FAULT and X[1] == 0 else np.cos(X[1])], [0, 0.9]])
def step(X): return np.array([0.5 * X[0] + np.sin(X[1]) + 1, 0.9 * X[1]])
def tangent(X, x): return matrix(X) @ x
def adjoint(X, y): return y @ matrix(X)
"""
SHORT_START = f"""{RING}def h(t): return dt / 2 if t == 0 else dt
def step(X, t): return X + h(t) * f(X)
def tangent(X, x, t): return x + h(t) * J(X, x)
def adjoint(X, y, t): return y + (dt if FAULT else h(t)) * JT(X, y)
"""
ROUNDED = f"""{RING}def step(X): return ROUND(X + dt * f(X))
def tangent(X, x): return x + dt * (1 - FAULT) * J(X, x)
def adjoint(X, y): return y + dt * (1 - FAULT) * JT(X, y)
"""
ROUNDINGS = {
    "seven digits": 'def ROUND(X): return np.array([float(f"{value:.6e}") for value in X])\n',
    "float32 in float64": 'def ROUND(X): return X.astype("f4").astype("f8")\n',
}


def test_an_adjoint_that_branches_on_its_argument_is_no_solver(model_file):
    assert diagnosed(model_file(f"FAULT = 0\n{DRAG}")).adjoint.kind is Kind.RIGHT
    model = load_model(model_file(f"FAULT = 1\n{DRAG}"))
    X = model.initial_state(np.random.default_rng(0))
    for tolerance in None, 0.05:
        result = verify(model, X, 8, tolerance=tolerance)
        assert result.verdicts["adjoint"].startswith("wrong")
        (failure,) = result.failures
        assert "fail to cancel" in failure


def test_a_fault_at_one_value_of_a_smooth_model_is_no_kink(model_file):
    assert diagnosed(model_file(f"FAULT = 0\n{EMPTY_CELL}")).tangent.kind is Kind.RIGHT
    verdict = diagnosed(model_file(f"FAULT = 1\n{EMPTY_CELL}")).tangent
    assert (verdict.kind, verdict.place.step, verdict.place.component) == (Kind.WRONG, 0, 0)


def test_the_steps_before_the_spin_up_are_tested(model_file):
    def adjoint(fault):
        model = load_model(model_file(f"FAULT = {fault}\n{SHORT_START}"))
        start = model.initial_state(np.random.default_rng(0))[None]
        return diagnose(model, model.run(start, 20), 5, before_spin_up=start).adjoint

    assert adjoint(0).kind is Kind.RIGHT
    verdict = adjoint(1)
    assert (verdict.kind, verdict.place.step, verdict.place.in_spin_up) == (Kind.WRONG, 0, True)


def test_an_adjoint_in_the_files_inner_product_is_called_that(model_file):
    weighted = """w = np.linspace(1, 2, n)
def inner(x, y): return (w * x * y).sum(-1)
def adjoint(X, y): return y + dt * JT(X, w * y) / w"""
    verdict = diagnosed(model_file(EULER + weighted)).adjoint
    assert verdict.kind is Kind.WRONG
    assert "adjoint in the model's inner product" in verdict.detail


@pytest.mark.parametrize("rounding", ROUNDINGS)
def test_rounded_results_are_neither_kinks_nor_an_excuse(model_file, rounding):
    right = diagnosed(model_file(f"FAULT = 0\n{ROUNDINGS[rounding]}{ROUNDED}"))
    assert right.tangent.kind in (Kind.SINGLE, Kind.COARSE)
    assert not right.differences.marks.any()
    wrong = diagnosed(model_file(f"FAULT = 0.3\n{ROUNDINGS[rounding]}{ROUNDED}"))
    assert wrong.tangent.kind is wrong.adjoint.kind is Kind.WRONG


def test_a_rounded_adjoint_is_right_against_differences(model_file):
    text = f"""{RING}def step(X): return X + dt * f(X)
def adjoint(X, y): return (y + dt * (1 - FAULT) * JT(X, y)).round(5)"""
    assert diagnosed(model_file(f"FAULT = 0\n{text}"), 30).adjoint.has_passed
    assert diagnosed(model_file(f"FAULT = 0.1\n{text}"), 30).adjoint.is_wrong


def test_a_disagreement_too_small_for_differences_may_be_either_ones(model_file):
    found = diagnosed(model_file(f"{EULER}def tangent(X, x): return x + dt * J(X, x) + 1e-9 * x"))
    assert (found.tangent.kind, found.adjoint.kind) == (Kind.RIGHT, Kind.WRONG)
    assert "may be the tangent's" in found.adjoint.detail


NETWORK = """dt, batched = 0.05, True
A, B = np.random.default_rng(0).normal(0, 0.2, (2, 40, 40)).astype("f4")
def initial_state(rng): return rng.normal(0, 3, 40).astype("f4")
def step(X): return X + np.tanh(X @ A) @ B / 2 - X / 20
def tangent(X, x): return x + ((x @ A) / np.cosh(X @ A) ** 2) @ B / 2 - x / 20
"""


@pytest.mark.parametrize("seed", range(3))
def test_a_smooth_network_in_single_precision_has_no_kinks_on_a_long_run(model_file, seed):
    found = diagnosed(model_file(NETWORK), 300, seed=seed)
    assert (found.tangent.kind, found.differences.marks.any()) == (Kind.SINGLE, False)


@pytest.mark.parametrize("fault", [0, 0.3, 1])
def test_what_half_precision_hides_is_not_called_right(model_file, fault):
    half = 'def ROUND(X): return X.astype("f2").astype("f8")\n'
    found = diagnosed(model_file(f"FAULT = {fault}\n{half}{ROUNDED}"))
    for verdict in found.tangent, found.adjoint:
        assert verdict.kind in ((Kind.NOT_TESTED, Kind.WRONG) if fault else (Kind.NOT_TESTED,))
    if not fault:
        assert "smallest fault that could have been seen" in found.tangent.detail


@pytest.mark.parametrize("decimals", [0, 1, 2])
@pytest.mark.parametrize("count", [1, 12])
def test_values_that_are_rounded_to_a_staircase_are_not_called_wrong(model_file, decimals, count):
    rounding = f"def ROUND(X): return np.where(np.arange(n) < {count}, X.round({decimals}), X)\n"
    found = diagnosed(model_file(f"FAULT = 0\n{rounding}{ROUNDED}"))
    assert found.tangent.kind is found.adjoint.kind is Kind.NOT_TESTED


def test_a_fault_that_only_the_inner_stages_of_a_step_meet(model_file):
    text = f"""{RING}tendency, tangent = f, J
def adjoint(X, y, t): return JT(X, y) + round(2 * t / dt) % 2 * y"""
    assert "No single step shows a fault" in diagnosed(model_file(text)).adjoint.detail


def test_every_step_of_the_spin_up_is_tested(model_file):
    text = f"{EULER}def tangent(X, x, t): return x + dt * J(X, x) * (round(t / dt) != 17)"
    model = load_model(model_file(text))
    start = model.initial_state(np.random.default_rng(0))[None]
    place = diagnose(model, model.run(start, 20), 2, 0, None, start, 20).tangent.place
    assert (place.step, place.in_spin_up) == (17, True)


def test_what_was_not_tested_has_no_failures_and_is_not_shown_right(model_file):
    text = f"""{RING}def step(X): return X + (dt * f(X)).round(2)
tangent = adjoint = lambda X, x: x"""
    model = load_model(model_file(text))
    result = verify(model, model.initial_state(np.random.default_rng(0)), 5)
    assert (result.failures, result.shown_right) == ([], False)
    assert result.verdicts["tangent"].startswith("not tested. It agrees with differences over very")


@pytest.mark.parametrize(
    ("read", "kind"),
    [("tape[-1].copy()", Kind.RIGHT), ("tape.pop()", Kind.RIGHT), ("tape[-1]", Kind.WRONG)],
)
def test_an_adjoint_may_take_its_trajectory_off_a_stack_but_not_spoil_it(model_file, read, kind):
    text = f"""{RING}tape = []
def step(X): tape.append(np.cos(X)); return np.sin(X) + 1
def tangent(X, x): return np.cos(X) * x
def adjoint(X, y): slope = {read}; slope *= 2; return slope * y / 2"""
    assert diagnosed(model_file(text)).adjoint.kind is kind
