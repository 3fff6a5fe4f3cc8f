"""Model files as users have them: any state, a clock, a scale, and JAX in any mode."""

import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from tlpipe.errors import InputError
from tlpipe.inputs import watching
from tlpipe.methods import verify
from tlpipe.models import load_model
from tlpipe.models.base import operator_of
from tlpipe.models.user.state import Layout

LEAVES = st.sampled_from(["f4", "f8", "c8", "c16", "i4", "u1", "?"]).flatmap(
    lambda dtype: arrays(dtype, array_shapes(min_dims=0, max_side=3), elements={"allow_nan": False})
)
DECAY = "dt = 0.1\ndef initial_state(rng): return rng.normal(size=3)\n"


@given(st.lists(LEAVES, min_size=3, max_size=3))
def test_any_state_survives_being_flattened(leaves):
    state = {"a": leaves[0], "b": (leaves[1], None, {"c": leaves[2]}), "name": "text"}
    layout = Layout(state)
    back = layout.build(layout.split(layout.join(layout.take(state))))
    assert [leaf.name for leaf in layout.leaves] == ["a", "b[0]", "b[2].c"]
    assert (back["name"], back["b"][1]) == ("text", None)
    for found, leaf in zip([back["a"], back["b"][0], back["b"][2]["c"]], leaves, strict=True):
        np.testing.assert_array_equal(found, leaf, strict=True)


@pytest.mark.parametrize("arguments", ["X, t", "t, X", "X, t=0.0"])
@pytest.mark.parametrize("batched", [False, True])
def test_a_tendency_gets_the_time_of_each_stage(model_file, rng, arguments, batched):
    text = f"{DECAY}batched = {batched}\ndef tendency({arguments}): return 0 * X + 4 * t**3\n"
    model = load_model(model_file(text + "def tangent(X, x): return 0 * x"))
    X = model.initial_state(rng)
    later = model.run(np.array([X, model.run(X, 10)]), 10)  # RK4 is exact for a cubic
    np.testing.assert_allclose(later[:, :3] - X[:3], [[1] * 3, [16] * 3], rtol=1e-13)
    assert model.random_perturbation(rng, 1)[3] == 0


@pytest.mark.parametrize(
    "more",
    [
        "def step(X, rate=0.5): return rate * X",
        "def step(X, t=None): return X / 2",
        "scale = 0.5\ndef step(X): return scale * X",
        "scale = [0.5, 7]\ndef step(X): return scale[0] * X",
    ],
)
def test_a_flat_model_keeps_its_state_and_norm(model_file, more):
    model = load_model(model_file(f"{DECAY}{more}\ntangent = adjoint = lambda X, x: x / 2"))
    assert model.norm(model.step(np.array([4.0, 4, 2]))) == 3


def test_a_scale_sets_the_norm_and_the_perturbations(model_file, rng):
    text = """dt, scale = 1, {"p": 100, "q": 1e-3}
def initial_state(rng): return {"p": np.ones((20, 20)), "q": np.ones(400), "memory": 0.0, "n": 0}
def step(X): return X | {"n": X["n"] + 1}
def tangent(X, x): return x
"""
    model = load_model(model_file(text))
    x = model.random_perturbation(rng, 800**0.5)
    np.testing.assert_allclose([x[:400].std(), x[400:800].std()], [100, 1e-3], rtol=0.1)
    assert x[800:].tolist() == [0, 0]
    assert model.norm(np.ones(802)) == pytest.approx(20 * np.hypot(0.01, 1000))
    assert model.run(model.initial_state(rng), 7)[-1] == 7
    own = (
        text
        + 'def initial_perturbation(rng, X): return {"p": X["p"], "q": 0 * X["q"], "memory": 1.0}'
    )
    x = load_model(model_file(own)).random_perturbation(rng, 20)
    np.testing.assert_allclose(x, np.repeat([100, 0], [400, 402]))
    with pytest.raises(InputError, match="no 'Q' among p, q, memory"):
        load_model(model_file(text.replace('"q": 1e-3', '"Q": 1e-3')))
    with pytest.raises(InputError, match=r"step \(mine.py, line 4\) returns no q"):
        load_model(model_file(text.replace('X | {"n"', '{"p": X["p"], "n"')))


JAX = {
    "a pytree": """from typing import NamedTuple
class State(NamedTuple):
    z: jax.Array
    n: int
def initial_state(rng): return State(rng.normal(size=(2, 2)) + 1j, 0)
def step(X, t): return State(X.z.at[0].mul(jnp.exp(1j * t * abs(X.z[1]) + X.n % 2 / 9)), X.n + 1)
""",
    "a rule that scales": """@jax.custom_vjp
def tendency(X): return jnp.sin(X)
def backward(X, y):
    size = abs(y).max()
    return (size * jnp.cos(X) * (y / jnp.where(size > 0, size, 1)),)
tendency.defvjp(lambda X: (jnp.sin(X), X), backward)
""",
    "a callback": """@jax.custom_jvp
def step(X): return jax.pure_callback(np.exp, jax.ShapeDtypeStruct(X.shape, X.dtype), -X)
step.defjvp(lambda X, x: (step(*X), -step(*X) * x[0]))
""",
    "a key": """def initial_state(rng): return jnp.asarray(rng.normal(size=3)), jax.random.key(1)
def step(X): return jnp.sin(X[0] + jax.random.key_data(X[1])[1] % 3), jax.random.clone(X[1])
""",
    "forward mode": """def step(X):
    return jax.lax.while_loop(lambda s: s[0] < 2, lambda s: (s[0] + 1, jnp.sin(s[1])), (0, X))[1]
""",
    "32-bit mode": """def initial_state(rng): return jnp.asarray(rng.normal(size=3), jnp.float32)
def step(X): return jax.lax.scan(lambda X, _: (jnp.sin(X) + jnp.ones(3), None), X, length=2)[0]
""",
}


@pytest.mark.parametrize(
    ("name", "tangent", "adjoint"),
    [
        ("a pytree", "right.", "right."),
        ("a rule that scales", "right.", "right."),
        ("a callback", "right.", "right."),
        ("a key", "right.", "right."),
        ("forward mode", "right.", "not given. JAX cannot derive it"),
        ("32-bit mode", "right to single precision", "right to single precision"),
    ],
)
def test_jax_gives_what_it_can(model_file, rng, name, tangent, adjoint):
    pytest.importorskip("jax")
    model = load_model(model_file(f"import jax, jax.numpy as jnp\n{DECAY}{JAX[name]}"))
    assert "tangent" not in operator_of(model).lacks
    verdicts = verify(model, model.initial_state(rng), 3).verdicts
    assert verdicts["tangent"].startswith(tangent)
    assert verdicts["adjoint"].startswith(adjoint)


def test_late_imports_find_each_models_own_neighbour(model_file, tmp_path):
    text = f"{DECAY}def step(X):\n    import rates\n    return rates.r * X\n"
    models, path = [], list(sys.path)
    for r in 2, 3:
        model_file(f"r = {r}", "rates")
        models.append(load_model(model_file(text + "tangent = lambda X, x: step(x)")))
    assert [model.step(np.ones(3))[0] for model in models] == [2, 3]
    assert "rates" not in sys.modules
    assert sys.path == path


def test_the_digest_follows_modules_anywhere_and_data(model_file, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    (far := tmp_path / "far").mkdir()
    for name in "by_name", "rarely", "never":
        (far / f"{name}.py").write_text("r = 1")
    (data := tmp_path / "forcing.txt").write_text("1")
    file = model_file(f"""{DECAY}import importlib, sys
sys.path.append({str(far)!r})
r = importlib.import_module("by_name").r
def step(X):
    if X[0] > 99: import rarely
    return r * X
tangent = lambda X, x: r * x""")
    record = tmp_path / watching.RECORD

    def run():
        digest = watching.digest(file, [data], record)
        load_model(file)
        watching.keep_record(file, digest, record)
        return digest

    last = run()
    (far / "never.py").write_text("r = 2")
    for edited in far / "by_name.py", far / "rarely.py", data:
        edited.touch()
        assert watching.digest(file, [data], record) == last
        edited.write_text("r = 2")
        assert last != (last := run())
    assert watching.digest(file, [data], record) == last


@pytest.mark.parametrize("term", ["old.pop()", "np.random.default_rng().normal(size=2001)"])
def test_tracing_does_not_freeze_a_large_models_memory_or_random_numbers(model_file, term):
    text = f"""dt, old = 0.1, [0.0]
def initial_state(rng): return rng.normal(size=2001)
def step(X): after = X + dt * {term}; old.append(X); return after"""
    with pytest.raises(InputError, match="other results for the same states"):
        load_model(model_file(text))


def test_a_function_that_tracing_changes_is_run_as_it_stands(model_file):
    text = """dt = 0.1
def initial_state(rng): return rng.normal(size=3)
def step(X): return X / 2 if isinstance(X, np.ndarray) else X / 3"""
    model = load_model(model_file(text))
    assert (model.step(np.ones(3)) == 0.5).all()
    assert "adjoint" in operator_of(model).lacks
