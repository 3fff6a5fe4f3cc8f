"""`tlpipe verify`: what it prints, and the exit status that a CI job relies on."""

import pytest

from tests.derivatives.test_evidence import EULER, ROUNDED, SHORT_START
from tests.derivatives.test_verdicts import RING
from tlpipe.cli import main

QUICK = "--steps", "4", "--spin-up-steps", "10", "--members", "1"
OPERATOR = """linear = isolated = True
def sample(rng): return rng.normal(size=3)
def forward(X): return np.diff(X)
def adjoint(X, y): return -np.diff(y, prepend=0, append=0)"""


def status_of(*arguments):
    try:
        main(["verify", *map(str, arguments)])
    except SystemExit as stop:
        return stop.code
    return 0


@pytest.mark.parametrize(
    ("text", "status", "words"),
    [
        pytest.param(EULER, 0, "Adjoint: right: adjoint (mine.py, line", id="right"),
        pytest.param(f"FAULT = 1\n{SHORT_START}", 1, "at step 0 of the spin-up", id="wrong"),
        pytest.param(f"{EULER}def adjoint(X, y): return y * np.nan", 1, "returns NaN", id="NaN"),
        pytest.param(OPERATOR, 0, "an operator from 3 values to 2, at 12", id="operator"),
        pytest.param("dt = 1", 2, "must define either", id="incomplete"),
        pytest.param(f"{EULER}import os; os._exit(0)", 2, "ended with status 0", id="stops"),
        pytest.param(f"{RING}def step(X): return np.sin(np.array(X))", 3, "not given", id="none"),
        pytest.param(
            f"FAULT = 0\ndef ROUND(X): return X.round(1)\n{ROUNDED}", 3, "not tested", id="coarse"
        ),
    ],
)
def test_the_exit_status(model_file, capfd, text, status, words):
    assert status_of(model_file(text), *QUICK) == status
    assert words in " ".join("".join(capfd.readouterr()).split())


def test_a_tolerance_lets_an_approximate_tangent_pass(model_file):
    path = model_file(f"FAULT, ROUND = 0.01, np.asarray\n{ROUNDED}")
    assert status_of(path, *QUICK) == 1
    assert status_of(path, *QUICK, "--tolerance", "0.02") == 0


@pytest.mark.parametrize("arguments", [["absent.py"], ["mine.py", "--steps", "0"]])
def test_bad_arguments(arguments, capfd):
    assert status_of(*arguments) == 2
    assert arguments[-1] in capfd.readouterr().err
