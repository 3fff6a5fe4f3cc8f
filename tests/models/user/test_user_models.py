import sys

import numpy as np
import pytest
from scipy.linalg import expm, svdvals

from tests.conftest import ROOT
from tests.methods.test_quadrature import PowerTendency
from tests.support.toys import Henon, Linear
from tlpipe.assessment import assess
from tlpipe.errors import BlowUpError, DerivativeWarning, InputError
from tlpipe.methods import verify
from tlpipe.models import load_model

pytestmark = pytest.mark.filterwarnings("error::tlpipe.errors.DerivativeWarning")

SMALL = {"steps": 20, "spin_up_steps": 20, "members": 2, "sizes": [0.1, 0.5], "points": 3}
OSCILLATOR = """import numpy as np
dt = 0.05
def initial_state(rng): return rng.standard_normal(2)
def tendency(X): return np.array([X[1], (1 - X[0] ** 2) * X[1] - X[0]])
def jacobian(X): return np.array([[0, 1], [-2 * X[0] * X[1] - 1, 1 - X[0] ** 2]])
def tangent(X, x): return jacobian(X) @ x
def adjoint(X, y): return y @ jacobian(X)
"""


@pytest.fixture
def write(tmp_path):
    def edited(old="", new=""):
        assert old in OSCILLATOR
        (tmp_path / "mine.py").write_text(OSCILLATOR.replace(old, new) if old else OSCILLATOR + new)
        return tmp_path / "mine.py"

    return edited


def test_a_cubic_model_needs_two_points(write):
    result = assess(write(), **SMALL)
    assert (result.tangent_right, result.adjoint_right) == (1, 1)
    assert (result.bilinear, result.least_exact_points) == (0, 2)


@pytest.mark.parametrize(("degree", "least"), [(1, 1), (3, 2), (5, 3), (7, 0)])
def test_the_least_exact_number_of_points(degree, least):
    class Bounded(PowerTendency):
        def initial_state(self, rng):
            return rng.uniform(-1, 1, 1)

    assert assess(Bounded(degree), **SMALL).least_exact_points == least


def test_a_fast_growing_map_is_still_found_bilinear():
    result = assess(Henon(), steps=2000, members=4, sizes=[1e-6, 1e-3], iterations=1, points=1)
    assert (result.tangent_right, result.adjoint_right, result.bilinear) == (1, 1, 1)
    assert result.lyapunov_exponent == pytest.approx(0.419, abs=0.02)
    result = assess(Henon(), steps=100, members=50, sizes=[1e-6, 1e-3], iterations=1, points=1)
    # An error must grow a thousand times more before it matters.
    longer = result.standard_regime[0] - result.standard_regime[1]
    assert longer == pytest.approx(np.log(1e3) / 0.419, abs=3)


def test_a_linear_model_against_its_closed_forms():
    A = np.array([[0.5, 4], [0, -3]])
    result = assess(Linear(A), steps=1000, spin_up_steps=0, members=2, sizes=[1], points=1)
    assert result.lyapunov_exponent == pytest.approx(0.5, abs=0.01)
    np.testing.assert_allclose(result.singular_value, svdvals(expm(2 * A)), rtol=1e-5)
    assert np.isinf(result.standard_regime).all()


def test_a_large_model_gets_its_singular_values_without_a_matrix():
    rates = -np.sqrt(np.arange(300))
    result = assess(Linear(np.diag(rates)), **SMALL | {"steps": 100, "points": 1})
    np.testing.assert_allclose(result.singular_value, np.exp(0.2 * rates[:5]), rtol=1e-5)


@pytest.mark.parametrize(
    ("old", "new", "wrong", "right"),
    [
        ("y @ jacobian(X)", "y @ jacobian(X) + 1e-3 * y", "adjoint", "tangent"),
        ("jacobian(X) @ x", "jacobian(X) @ x + 1e-3 * x", "tangent", "adjoint"),
    ],
)
def test_it_says_which_derivative_is_wrong_and_by_how_much(write, old, new, wrong, right):
    with pytest.warns(DerivativeWarning, match=rf"{wrong} \(mine.py, line \d\) is wrong") as caught:
        result = assess(write(old, new), **SMALL)
    assert len(caught) == 1
    assert (result[f"{wrong}_right"], result[f"{right}_right"]) == (0, 1)
    # The Jacobian's entries are of order one.
    assert 3e-4 < result[f"{wrong}_error"] < 1e-2
    assert result[f"{wrong}_step"] == 0


def test_both_can_be_wrong(write):
    with pytest.warns(DerivativeWarning) as caught:
        result = assess(write("X[1] - 1,", "X[1] + 1,"), **SMALL)
    assert (len(caught), result.tangent_right, result.adjoint_right) == (2, 0, 0)


def test_jax_derives_what_was_written_by_hand(write, rng):
    pytest.importorskip("jax")
    by_hand = load_model(write())
    path = write("import numpy", "import jax.numpy")
    path.write_text(path.read_text().partition("def jacobian")[0])
    derived, (X, x) = load_model(path), rng.standard_normal((2, 4, 3, 2))
    for name in "tangent", "adjoint":
        np.testing.assert_allclose(
            *(getattr(m, name)(X, x) for m in (derived, by_hand)), atol=1e-14
        )
    np.testing.assert_allclose(derived.run(X, 5), by_hand.run(X, 5), atol=1e-14)


@pytest.mark.parametrize("example", ["kuramoto_sivashinsky", "on_off_switch"])
def test_the_examples_pass_the_common_suite(example, rng):
    pytest.importorskip("jax")
    model = load_model(ROOT / "examples" / f"{example}.py")
    assert verify(model, model.run(model.initial_state(rng), 200), 50).shown_right


def test_a_file_may_have_a_norm_a_neighbour_and_careless_functions(write, tmp_path):
    extra = "from weights import w\ndef inner(x, y):\n    x *= w\n    return x @ y\n"
    for w in 4, 100:
        (tmp_path / "weights.py").write_text(f"w = {w}")
        x = np.array([3.0, 4.0])
        assert load_model(write(new=extra)).norm(x) == 5 * w**0.5
        assert x.tolist() == [3, 4]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("dt = 0.05", "import nothing", "fails to import: ModuleNotFoundError at line 2"),
        ("dt = 0.05", "dt = (", r"fails to import: SyntaxError.*line 2"),
        ("dt = 0.05", "", "has dt = None"),
        ("def initial_state", "def start", "lacks initial_state"),
        ("rng.standard_normal(2)", "'warm'", r"initial_state \(mine.py, line 3\) returns no real"),
        ("normal(2)", "normal(2) * [1, np.inf]", "returns NaN or infinity in component 1"),
        ("normal(2)", "normal(2) * [1, np.nan]", "such as component 1, is taken for land"),
        ("def tendency", "def rhs", "either tendency"),
        ("", "scale = [1, 2, 3]", "scale in mine.py does not fit"),
        ("", "scale = [1, -2]", "nowhere negative"),
        ("", "precision = 7", "precision in mine.py does not fit: it is 7"),
        ("", "isolated = 'no'", "isolated in mine.py does not fit: it is 'no'"),
        (
            "array([X[1], (",
            "array([0, X[1], (",
            r"tendency \(mine.py, line 4\) returns shape \(3,\)",
        ),
        ("@ x", "@ x * np.nan", r"tangent \(mine.py, line 6\) returns NaN"),
        ("y @ jac", "z @ jac", r"adjoint \(mine.py, line 7\) fails: NameError at line 7"),
        ("return y @", "y @", r"adjoint .* returns object"),
        ("@ x", "@ x * 1j", r"tangent .* returns complex128"),
        ("", "batched = True\ndef tendency(X): return np.roll(X, 1)", "last axis alone"),
        ("", "def inner(x, y): return -x @ y", r"inner \(mine.py, line 8\) is not positive"),
    ],
)
def test_a_mistake_points_at_the_function(write, old, new, message):
    with pytest.raises(InputError, match=message):
        load_model(write(old, new))


def test_plain_numpy_without_derivatives_or_jax(write, monkeypatch):
    exact = assess(write(), **SMALL)
    monkeypatch.setitem(sys.modules, "jax", None)
    result = assess(path := write(new="del tangent, adjoint"), **SMALL)
    assert result.tangent_right.verdict == result.adjoint_right.verdict == "not given"
    assert (result.tangent_right, result.adjoint_right, result.least_exact_points) == (1, 1, 2)
    for name in "standard_similarity", "iterated_amplitude", "singular_value", "lyapunov_exponent":
        np.testing.assert_allclose(result[name], exact[name], rtol=1e-6)
    with pytest.raises(InputError, match=r"Add adjoint\(X, y\) to mine.py"):
        load_model(path).adjoint(np.ones(2), np.ones(2))


def test_a_later_blow_up_points_at_the_function(write):
    with pytest.raises(BlowUpError, match=r"tendency \(mine.py, line 4\) blew up at t = "):
        assess(write("dt = 0.05", "dt = 5"), **SMALL)
