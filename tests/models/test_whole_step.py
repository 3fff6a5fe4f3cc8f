import numpy as np

from tlpipe.models import Model, WholeStep, load_model
from tlpipe.models.wrapper import Wrapper

MIXED = """dt, scale = 0.01, {"p": 100.0, "q": 1e-6}
def initial_state(rng): return {"p": 1e5 + rng.normal(size=2), "q": 1e-5 * rng.uniform(1, 2, 2)}
def tendency(X, t): return {"p": np.sin(t) - X["p"], "q": -X["q"]}
def tangent(X, x): return {"p": -x["p"], "q": -x["q"]}
"""


def test_it_perturbs_as_the_model_does(model_file):
    model = load_model(model_file(MIXED))
    own, whole = (
        m.random_perturbation(np.random.default_rng(0), 1) for m in (model, WholeStep(model))
    )
    np.testing.assert_array_equal(whole, own)
    assert whole[-1] == 0
    assert abs(whole[2:4]).max() <= 1e-6


def test_nothing_of_the_interface_is_left_to_a_default():
    interface = {name for name in vars(Model) if not name.startswith("__")}
    assert interface - {*vars(WholeStep), *vars(Wrapper)} == {"norm", "run", "units"}
