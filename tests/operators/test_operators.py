"""Spaces and operators, and a subclass's freedom to use any name."""

import re
from dataclasses import astuple

import numpy as np
import pytest

from tests.support.toys import Henon, Logistic, synthetic_planet
from tlpipe.assimilation import FourDVar, Incremental, Observations, solve
from tlpipe.methods import Linearization, Trajectory, leading_singular_vectors, verify
from tlpipe.methods.singular_vectors import singular_vectors_of
from tlpipe.models import (
    QG,
    Lorenz63,
    Lorenz96,
    TransformedLorenz96,
    TrilinearLorenz96,
    WholeStep,
    with_linear_model,
)
from tlpipe.models.base import space_of, window_of
from tlpipe.operators.operator import Operator
from tlpipe.operators.space import Space
from tlpipe.storage import sources

# Every private name that the library's models have a use for, and some public ones.
SOURCE = "".join(file.read_text() for file in (sources.ROOT / "tlpipe/models").rglob("*.py"))
NAMES = {f"_{name}" for name in re.findall(r"(?:def |\.)_*([a-zA-Z]\w*)", SOURCE)}
NAMES |= {"_variables", "_inner_matrix", "space", "scheme", "operator", "model", "parts"}


def with_every_name(kind):
    return type("Mine", (kind,), dict.fromkeys(NAMES, property(lambda _: "mine", lambda *_: None)))


def results(model):
    X = 0.5 + 0.1 * model.initial_state(np.random.default_rng(0))
    run = Trajectory.run(model, X, 2)
    problem = FourDVar(model, X, 0.01, [Observations(2 * model.dt, run.states[-1] + 0.01, 1.0)], 2)
    return [
        *astuple(verify(model, X, 1))[:1],
        *leading_singular_vectors(Linearization(run), 1).values,
        *solve(problem, Incremental()).state,
        *Trajectory.run(with_linear_model(model, model), X, 1).states[-1],
    ]


@pytest.mark.parametrize(
    ("kind", "arguments"),
    [
        (Henon, ()),
        (Logistic, ()),
        (Lorenz63, ()),
        (Lorenz96, (5,)),
        (TrilinearLorenz96, (5,)),
        (TransformedLorenz96, (5,)),
        (WholeStep, (Lorenz63(),)),
    ],
)
def test_a_subclass_may_use_any_name(kind, arguments):
    plain = type("Plain", (kind,), {})
    assert results(with_every_name(kind)(*arguments)) == results(plain(*arguments))


def test_a_subclass_of_the_qg_model_may_use_any_name(qg):
    mine, X = (
        with_every_name(QG).from_dataset(synthetic_planet(21)),
        qg.initial_state(np.random.default_rng(0)),
    )
    assert qg.norm(mine.run(X, 2) - qg.run(X, 2)) < 1e-12 * qg.norm(X)
    assert space_of(mine).to_dataset(X).identical(space_of(qg).to_dataset(X))


def test_the_public_methods_of_a_subclass_are_heeded(rng):
    class Mine(Lorenz96):
        def tendency(self, X):
            return np.ones_like(X)

        def inner(self, x, y):
            return 4 * super().inner(x, y)

        def random_perturbation(self, rng, norm):
            return np.full(self.size, norm)

    X = np.zeros(4)
    for model in Mine(4), WholeStep(Mine(4)):
        np.testing.assert_allclose(window_of(model, 3).forward(X), 0.03)
        np.testing.assert_array_equal(space_of(model).matrix(), 4 * np.eye(4))
        np.testing.assert_array_equal(space_of(model).perturbation(rng, X, 2.0), 2)


def test_singular_vectors_of_a_map_between_two_spaces(rng):
    A, w = rng.standard_normal((3, 5)), rng.uniform(1, 2, 3)
    outputs = Space(3, lambda x, y: (w * x * y).sum(axis=-1))
    operator = Operator(Space(5), outputs, A.dot, lambda _, x: A @ x, lambda _, y: y @ A)
    found = singular_vectors_of(operator, np.zeros(5), 2)
    np.testing.assert_allclose(found.values, np.linalg.svdvals(w[:, None] ** 0.5 * A)[:2])
    np.testing.assert_allclose(found.evolved, found.initial @ A.T)
