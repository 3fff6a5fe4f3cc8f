"""What `assess` says of its cost and progress, against the calls that it makes."""

import re

import pytest

from tests.support.toys import Henon
from tlpipe.assessment import assess, progress
from tlpipe.config.models import ModelEntry
from tlpipe.plan import workload

SETTINGS = {"steps": 100, "spin_up_steps": 50, "members": 2, "sizes": [0.1, 1], "points": 3}
COUNTED = """from tests.assessment.test_cost import counted
dt = 0.01
def initial_state(rng): return rng.normal(size=6)
"""
STEP = "step = counted(lambda X: X + dt * np.sin(np.roll(X, 1, -1)))\n"
DERIVATIVES = """tangent = counted(lambda X, x: x + dt * np.roll(np.cos(X) * x, 1, -1))
adjoint = counted(lambda X, y: y + dt * np.cos(X) * np.roll(y, -1, -1))"""
BATCHED_TENDENCY = """batched = True
tendency = counted(lambda X: np.sin(X))
tangent = adjoint = counted(lambda X, x: np.cos(X) * x)"""


def counted(function):
    def call(*arrays):
        print("call")
        return function(*arrays)

    return call


@pytest.mark.parametrize(
    "text",
    [STEP + DERIVATIVES, STEP, BATCHED_TENDENCY],
    ids=["a step", "by differences", "a batched tendency"],
)
def test_the_announced_calls_are_about_those_made(model_file, capsys, text):
    assess(model_file(COUNTED + text), **SETTINGS)
    printed = capsys.readouterr()
    announced = int(re.search(r"about ([\d,]+) calls", printed.err)[1].replace(",", ""))
    assert announced == pytest.approx(printed.out.count("call"), rel=0.12)


def test_the_time_and_the_advice_for_a_second_a_call():
    speeds = dict.fromkeys(["model", "tangent", "adjoint"], workload.Speed(0, 1))
    profile, entry = workload.Profile(40, 1, False, 1, True, True, speeds), ModelEntry(file="")
    work = workload.whole(profile, entry)
    assert workload.seconds(profile, work) == pytest.approx(
        workload.count_calls(profile, work), rel=1e-3
    )
    text = workload.announcement("mine", profile, entry)
    assert re.search(r"about 5\.\d days on one core", text)
    assert re.search(r"`members: 2` to 2[56]%", text)
    assert "singular_values" not in text  # they take a hundredth of it


@pytest.mark.parametrize("quiet", [False, True])
def test_progress_rises_and_leaves_the_model_as_it_was(monkeypatch, capsys, quiet):
    monkeypatch.setattr(progress, "LOG_INTERVAL", 0)
    model = Henon()
    assess(model, quiet=quiet, **SETTINGS | {"steps": 20, "sizes": [1e-3]})
    printed = capsys.readouterr().err
    assert not {"step", "tangent", "adjoint"} & set(vars(model))
    shares = [int(share) for share in re.findall(r"(\d+)% done, about .* left: \w", printed)]
    assert not printed if quiet else shares == sorted(shares) and len(set(shares)) > 70
