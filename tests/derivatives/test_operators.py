"""Maps that are no time steps, through `assert_derivatives`."""

import runpy

import numpy as np
import pytest
import xarray as xr

from tests.conftest import ROOT
from tlpipe.errors import InputError
from tlpipe.models import load_model
from tlpipe.operators.identity import identity_defect
from tlpipe.testing import assert_derivatives

A, X = np.random.default_rng(0).normal(size=(3, 6)), np.linspace(-2, 2.5, 6)


def forward(X):
    return A @ np.sin(X)


def tangent(X, x):
    return A @ (np.cos(X) * x)


def adjoint(X, y):
    return np.cos(X) * (y @ A)


def complaint(*arguments):
    with pytest.raises(AssertionError) as caught:
        assert_derivatives(*arguments)
    return " ".join(str(caught.value).split())


def test_the_defect_of_the_identity():
    x, y = np.ones(2), np.array([3.0, 4.0])
    assert identity_defect(x, x, y, y) == 0
    assert identity_defect(x, x, y, y * [1, 0]) == pytest.approx(4 / 5)


def test_the_example_passes_in_at_most_600_calls(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "examples")
    names, calls = runpy.run_path(str(ROOT / "examples/test_radiance.py")), []
    names["test_the_tangent_and_the_adjoint"]()

    def counted(name):
        return lambda *arguments: calls.append(name) or names[name](*arguments)

    column = names["sample"](np.random.default_rng(1))
    assert_derivatives(counted("forward"), column, counted("tangent"), counted("adjoint"))
    assert len(calls) <= 600
    with pytest.raises(InputError, match="it is an operator"):
        load_model(ROOT / "examples/radiance.py")


@pytest.mark.parametrize("given", ["tangent", "adjoint", "both"])
@pytest.mark.parametrize("faulty", ["tangent", "adjoint"])
def test_the_input_and_the_output_at_fault_are_named(given, faulty):
    B = A + 0.01 * np.outer(np.arange(3) == 2, np.arange(6) == 4)
    slips = {
        "tangent": lambda X, x: B @ (np.cos(X) * x),
        "adjoint": lambda X, y: np.cos(X) * (y @ B),
    }
    right = {"tangent": tangent, "adjoint": adjoint}
    chosen = [(right | {faulty: slips[faulty]})[n] if given in (n, "both") else None for n in right]
    if given not in (faulty, "both"):
        return assert_derivatives(forward, X, *chosen)
    message = complaint(forward, X, *chosen)
    assert message.count("WRONG") == message.count(f"{faulty.title()}: WRONG") == 1
    assert "of output component 2 with respect to input component 4" in message


@pytest.mark.parametrize(
    ("slip", "words"),
    [
        (lambda X, y: np.cos(y @ A) * (y @ A), "not linear"),
        (lambda X, y: adjoint(X, np.clip(y, -1e4, 1e4)), "for a large vector"),
        (lambda X, y: adjoint(X, (y + 1e3) % 2e3 - 1e3), "for a large vector"),
        (lambda X, y: adjoint(X, y * (abs(y) > 1e-10)), "for a tiny vector"),
        (lambda X, y: adjoint(X, y) * y.all(), "a part of that vector is zero"),
        (lambda X, y, x: adjoint(X, y), "= in place of +="),
        (lambda X, y: y, "returns shape (3,)"),
    ],
)
def test_slips_that_ordinary_vectors_may_not_show(slip, words):
    assert words in complaint(forward, X, tangent, slip)


def test_an_adjoint_that_accumulates():
    assert_derivatives(forward, X, tangent, lambda X, y, x: x + adjoint(X, y))


def test_nothing_to_test_is_a_failure():
    assert "Not all could be tested. Tangent: not given" in complaint(forward, X)


def test_a_weak_effect_in_single_precision_is_not_hidden_by_a_strong_one():
    def f(X):
        return 1e6 * X["control"] + X["T"] / 10

    def A(X, y, share=0.1):
        return {"control": 1e6 * y, "T": share * y}

    state = {"control": np.zeros(4, "f4"), "T": np.linspace(1, 2, 4, dtype="f4")}
    assert_derivatives(f, state, lambda X, x: f(x), A)
    assert "to input T[" in complaint(f, state, lambda X, x: f(x), lambda X, y: A(X, y, 0))


def test_xarray_names_a_value_by_its_coordinates():
    field = xr.DataArray(1 + A**2, {"lat": [0.0, 10, 20], "lon": np.arange(6.0)}, name="sst")

    def f(X):
        return (X**2).sum("lon").rename("zonal")

    message = complaint(f, field, lambda X, x: (2 * X * x * (X.lon + X.lat < 25)).sum("lon"))
    assert "output zonal[lat=20] with respect to input sst[lat=20, lon=5]" in message


def test_jax_derives_both_and_keeps_its_mode():
    jax = pytest.importorskip("jax")
    scaled = jax.custom_jvp(lambda X: X**2)
    scaled.defjvp(lambda X, x: (X[0] ** 2, 2.1 * X[0] * x[0]))
    with jax.enable_x64(False):
        assert_derivatives(lambda X: jax.numpy.tanh(X)[:2].sum(), X)
        assert "Tangent: WRONG" in complaint(lambda X: scaled(X)[1:], jax.numpy.asarray(X))
        assert not jax.config.jax_enable_x64


def test_pytorch_derives_both_from_a_backward_rule():
    torch = pytest.importorskip("torch")

    def operator(factor):
        class Sums(torch.autograd.Function):
            forward = staticmethod(lambda _, X: X.reshape(3, 2).sum(1))
            backward = staticmethod(lambda _, y: factor * y.repeat_interleave(2))

        return lambda X: Sums.apply(X.sin())

    assert_derivatives(operator(1), torch.tensor(X))
    assert "Adjoint: WRONG" in complaint(operator(1.01), torch.tensor(X))
