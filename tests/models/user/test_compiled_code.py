"""What compiled models bring: saved trajectories, hidden memory, coarse numbers, STOPs, crashes."""

import re
import shutil
import subprocess
import sys

import numpy as np
import pytest

from tests.conftest import ROOT
from tlpipe.assessment import assess
from tlpipe.errors import BlowUpError, InputError, TlpipeError
from tlpipe.methods import verify
from tlpipe.models import load_model
from tlpipe.models.base import operator_of

START = "dt = 0.1\ndef initial_state(rng): return rng.uniform(1, 2, 8)\n"
AT_REST = "dt = 0.1\ndef initial_state(rng): return np.zeros(8)\n"
ENDINGS = {
    "stop": "ctypes.CDLL(None).exit(0)",  # which is what Fortran's STOP calls
    "crash": "ctypes.string_at(0)",
    "kill": "os.kill(os.getpid(), 9)",
}


def ending(how, isolated):
    return f"""import ctypes, os
{START}isolated = {isolated}
def step(X):
    if abs(X).max() > 50: {ENDINGS[how]}
    return X + 0.1 * np.sin(np.roll(X, 1))
def tangent(X, x): return x + 0.1 * np.roll(np.cos(X) * x, 1)
"""


@pytest.mark.skipif(not shutil.which("gfortran"), reason="gfortran is absent")
def test_the_fortran_example_is_right(tmp_path, rng):
    for file in (ROOT / "examples").glob("ginzburg_landau.[fp]*"):
        shutil.copy(file, tmp_path)
    command = (tmp_path / "ginzburg_landau.py").read_text().splitlines()[2]
    subprocess.run(command.split(), cwd=tmp_path, check=True)
    model = load_model(tmp_path / "ginzburg_landau.py")
    X = model.initial_state(rng)
    A = X.view(complex)
    laplacian = np.roll(A, 1) - 2 * A + np.roll(A, -1)
    rate = A + (1 + 1j) * laplacian - (1 - 2j) * abs(A) ** 2 * A
    np.testing.assert_allclose(model.step(X).view(complex), A + model.dt * rate)
    verdicts = verify(model, X, 3).verdicts
    assert [verdict.partition(".")[0] for verdict in verdicts.values()] == ["right", "right"]


@pytest.mark.parametrize("start", [START, AT_REST])
def test_a_saved_trajectory_is_made_afresh_for_each_call(model_file, rng, start):
    text = """tape = []
def step(X): tape.append(X); return np.sin(X)
def tangent(X, x): return np.cos(tape[-1]) * x
def adjoint(X, y): return np.cos(tape.pop()) * y
"""
    model, (X, x) = load_model(model_file(start + text)), rng.normal(size=(2, 3, 8))
    np.testing.assert_allclose([model.tangent(X, x), model.adjoint(X, x)], [np.cos(X) * x] * 2)
    assert ["step(X) is called first" in note for note in operator_of(model).notes] == [True, True]
    model = load_model(model_file(start + text.replace("tape[-1]", "X").replace("tape.pop()", "X")))
    assert (operator_of(model).notes, operator_of(model).calls_per_tangent) == ((), 1)


@pytest.mark.parametrize(
    ("start", "result", "message"),
    [
        (START, "X + 1e-3 * np.random.choice([0, 1], 8)", r"up to 1.0e-03 .* random numbers"),
        (START, "X + 0.1 * last", "old time level"),
        (AT_REST, "X + 1 + last", "old time level"),
        (START, "X + 1e-6 * last", r"solver .* set `precision = \de-0[67]`"),
    ],
)
def test_a_model_that_is_not_repeatable_gets_its_likely_cause(model_file, start, result, message):
    text = f"""np.random.seed(0)
last = 0
def step(X):
    global last
    after, last = {result}, X
    return after
def tangent(X, x): return x
"""
    with pytest.raises(InputError, match=message) as error:
        load_model(model_file(start + text))
    if "precision" in message:
        advised = re.search(r"`precision = (.*?)`", str(error.value))[1]
        model = load_model(model_file(f"{start}{text}precision = {advised}"))
        assert operator_of(model).precision() == float(advised)


@pytest.mark.parametrize(
    ("result", "least", "most"),
    [
        ("Y", 2e-16, 3e-16),
        ("np.round(Y, 4)", 1e-5, 1e-4),
        ("X + (Y - X).astype('f4')", 1e-9, 2e-7),
        ("Y.astype('f2').astype('f8')", 1e-4, 2e-3),
    ],
)
def test_differences_suit_the_noise(model_file, monkeypatch, rng, result, least, most):
    monkeypatch.setitem(sys.modules, "jax", None)
    text = f"def step(X):\n    Y = X + 0.5 * np.sin(2 * X)\n    return {result}"
    model = load_model(model_file(START + text))
    assert least < operator_of(model).precision() < most
    X, x = rng.uniform(1, 2, (20, 8)), rng.normal(size=(20, 8))
    exact = (1 + np.cos(2 * X)) * x
    error = np.linalg.norm(model.tangent(X, x) - exact) / np.linalg.norm(exact)
    assert error < 20 * operator_of(model).precision() ** (2 / 3)
    assert error / 5 < operator_of(model).tangent_error() < 5 * error


def test_an_isolated_model_that_stops_has_blown_up_at_that_size(model_file):
    settings = {"steps": 10, "spin_up_steps": 0, "members": 2, "iterations": 1, "points": 1}
    with pytest.warns(UserWarning, match="or crashed it at size 1000 .2 of 2 members"):
        result = assess(model_file(ending("stop", True)), sizes=[0.01, 1000], **settings)
    assert result.blown_up.values.tolist() == [0, 2]
    assert result.standard_similarity[0, -1] > 0.99


def test_an_isolated_model_goes_on_after_a_crash_or_a_kill(model_file):
    for how, error, message in ("crash", BlowUpError, "SIGSEGV"), ("kill", TlpipeError, "outside"):
        model = load_model(model_file(ending(how, True)))
        with pytest.raises(TlpipeError, match=rf"step \(mine.py, line 6\) .*{message}") as caught:
            model.run(np.full(8, 99.0), 1)
        assert caught.type is error
        assert model.step(np.zeros(8)).tolist() == [0] * 8


@pytest.mark.parametrize(
    ("how", "value", "status"), [("stop", 99, 2), ("crash", 99, 2), ("stop", 1, 0)]
)
def test_without_isolation_the_message_names_it(model_file, how, value, status):
    path = str(model_file(ending(how, False)))
    code = f"from tlpipe.models import load_model; load_model({path!r}).step([{value}] * 8)"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=False)
    assert done.returncode == status
    for words in "The model ended the process in step (mine.py, line 6)", "isolated = True":
        assert (words in done.stderr) == bool(status)
