"""What an assessment says, against closed forms and the library's own methods."""

import tracemalloc

import numpy as np
import pytest
from scipy.linalg import expm, svdvals

from tests.support.toys import Henon, Linear
from tlpipe.assessment import assess
from tlpipe.assessment.amplification import leading_values
from tlpipe.assessment.reference import reference
from tlpipe.assessment.side_by_side import side_by_side
from tlpipe.datasets.nonlinear import trajectory
from tlpipe.methods import Linearization, Trajectory, compare, gauss, relinearize
from tlpipe.models import TrilinearLorenz96
from tlpipe.plan import workload

SMALL = {
    "steps": 20,
    "spin_up_steps": 0,
    "members": 2,
    "sizes": [0.5],
    "iterations": 1,
    "points": 2,
}
PLAIN = "dt, batched = 0.1, True\n"


@pytest.mark.parametrize("stored_values", [0, 10**6], ids=["run again", "stored"])
def test_side_by_side_gives_the_indices_of_the_methods_themselves(monkeypatch, stored_values):
    monkeypatch.setattr(workload, "STORED_VALUES", stored_values)
    model, spec = TrilinearLorenz96(), {"name": "TrilinearLorenz96"}
    shared = reference(trajectory(spec, None, 0, "model", 3, 100, 20, 5), 0, "model")
    assert ("history" in shared) == bool(stored_values)
    found = side_by_side(shared, 0.3, 5, 2, 2, "constant").sel(step=range(0, 21, 5))

    X, x = shared.start.values, 0.3 * shared.direction.values
    control, perturbed = (Trajectory.run(model, Y, 20, 5) for Y in (X, X + x))
    estimates = [
        Linearization(control).tangent(x),
        *relinearize(control, x, 2, first_guess=x).increments,
        *(Linearization(control, perturbed, **gauss(J)).tangent(x) for J in (1, 2)),
    ]
    indices = compare(model, perturbed.states - control.states, np.array(estimates))
    for name, expected in [
        ("similarity", indices.similarity),
        ("relative_norm", indices.relative_norm),
        ("relative_error", indices.relative_error),
    ]:
        np.testing.assert_allclose(found[name], expected.transpose(2, 0, 1), atol=1e-12)


def test_an_amplitude_that_fails_alone(model_file):
    text = """def initial_state(rng): return np.zeros(1)
def tendency(X): return X * (1 - X**2)
tangent = adjoint = lambda X, x: (1 - 3 * X**2) * x"""
    result = assess(model_file(PLAIN + text), **SMALL | {"steps": 60, "sizes": [0.1]})
    # From x, the true increment is x exp(t) / √(1 + x² (exp(2t) - 1)).
    expected = np.sqrt(1 + 0.01 * np.expm1(2 * result.lead_time))
    np.testing.assert_allclose(result.standard_amplitude[0], expected, rtol=1e-4)
    assert result.standard_regime == np.inf
    assert result.standard_amplitude_regime == pytest.approx(np.log(301) / 2, abs=0.01)
    assert "holds for 2.85 (amplitude)" in result.findings


@pytest.mark.parametrize(
    ("function", "derivative", "removed", "jumps"),
    [
        ("np.sin(3 * X)", "3 * np.cos(3 * X)", 1, 0),
        ("abs(X)", "np.sign(X)", None, 0),
        ("np.sign(X)", "0", 0, 1),
    ],
    ids=["smooth", "kinks", "jumps"],
)
def test_what_quadrature_removes_and_what_stays(model_file, function, derivative, removed, jumps):
    text = f"""def initial_state(rng): return rng.normal(size=200)
def step(X): return np.roll(X, 1, -1) + 1e-3 * {function}
def tangent(X, x): return np.roll(x, 1, -1) + 1e-3 * {derivative} * x"""
    result = assess(model_file(PLAIN + text), **SMALL | {"points": 4, "singular_values": 0})
    assert result.error_from_jumps == pytest.approx(jumps, abs=0.03)
    if removed is not None:
        assert result.error_removed[0, -1] == pytest.approx(removed, abs=1e-3)
    assert ("would help little" in result.findings) == bool(jumps)


@pytest.mark.parametrize("guard", ["", "assert X.max() < 50; "], ids=["overflows", "raises"])
def test_a_size_that_blows_up_leaves_the_others_as_they_were(model_file, guard):
    text = f"""def initial_state(rng): return rng.normal(-1, 0.1, 30)
def tendency(X): {guard}return X**2 - 1
tangent = adjoint = lambda X, x: 2 * X * x"""
    with pytest.warns(UserWarning, match=r"blew up.* at size 300 \(2 of 2 members"):
        result = assess(model_file(PLAIN + text), **SMALL | {"sizes": [0.1, 0.5, 300]})
    alone = assess(model_file(PLAIN + text), **SMALL)
    assert (result.size_shown, result.blown_up.values.tolist()) == (0.5, [0, 0, 2])
    np.testing.assert_array_equal(result.iterated_amplitude[1], alone.iterated_amplitude[0])


def test_mixed_units_are_named_until_a_scale_is_given(model_file):
    text = """def initial_state(rng): return rng.normal(size=8) * np.repeat([100, 1e-3], 4)
step, tangent = lambda X: -X, lambda X, x: -x
"""
    with pytest.warns(UserWarning, match="components 0 to 3 and .* components 4 to 7.*`scale`"):
        assess(model_file(PLAIN + text), **SMALL)
    scaled = assess(model_file(f"{PLAIN}{text}scale = np.repeat([100, 1e-3], 4)"), **SMALL)
    assert "orders of magnitude" not in scaled.warnings


@pytest.mark.parametrize(("steps", "is_short"), [(15, True), (200, False)])
def test_a_short_window_for_the_exponent(steps, is_short):
    result = assess(Henon(), **SMALL | {"steps": steps, "spin_up_steps": 50, "sizes": [1e-3]})
    assert result.window_too_short == is_short == ("too short" in result.warnings)


@pytest.mark.parametrize("size", [5, 210])
@pytest.mark.parametrize("coupling", [0, 0.3])
def test_singular_values_in_any_inner_product(rng, size, coupling):
    A = np.diag(-(np.arange(size) ** 0.5)) + np.eye(size, k=1)
    W = np.diag(rng.uniform(1, 9, size)) + coupling * (np.eye(size, k=2) + np.eye(size, k=-2))
    model, root = Linear(A), np.linalg.cholesky(W).T
    model.inner = lambda x, y: (x * (y @ W)).sum(-1)
    values, shortfall = leading_values(model, np.zeros(size), 20, 2)
    expected = svdvals(root @ expm(0.2 * A) @ np.linalg.inv(root))[:2]
    np.testing.assert_allclose(values, expected, rtol=1e-5)
    assert not shortfall


def test_memory_grows_with_neither_the_window_nor_the_square_of_the_size(model_file, monkeypatch):
    monkeypatch.setattr(workload, "STORED_VALUES", 10**6)  # beyond which no run is stored
    text = """size = 20_000
rates = 0.5 + 0.5 * (np.arange(size) == 0)
def initial_state(rng): return rng.normal(size=size)
step, tangent = lambda X: rates * X, lambda X, x: rates * x
adjoint, inner = tangent, lambda x, y: 2 * (x * y).sum(-1)"""
    path = model_file(PLAIN + text)
    tracemalloc.start()
    result = assess(path, **SMALL | {"steps": 100, "points": 1, "singular_values": 1})
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result.singular_value == pytest.approx(1)
    assert peak < 400 * 20_000 * 8  # the runs alone, if stored, would be 1010 states
