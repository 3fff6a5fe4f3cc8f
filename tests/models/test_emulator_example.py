"""The PyTorch example, trained for a moment."""

import runpy
import shutil
import sys

import pytest

from tests.conftest import ROOT
from tests.support.plans import plan
from tlpipe.methods import Linearization, Trajectory, compare
from tlpipe.models import load_model
from tlpipe.models.linear_model import with_linear_model


def test_a_trained_networks_tangent_follows_the_physics(tmp_path, monkeypatch, lorenz):
    pytest.importorskip("torch")
    folder = shutil.copytree(ROOT / "examples/emulator", tmp_path / "examples/emulator")
    script = folder / "train.py"
    script.write_text(script.read_text().replace("UPDATES = 1200", "UPDATES = 100"))
    with monkeypatch.context() as patch:
        patch.syspath_prepend(folder)
        runpy.run_path(str(script), run_name="__main__")
        del sys.modules["networks"]

    model, X, x = lorenz
    exact = Linearization(Trajectory.run(model, X, 20, 20)).tangent(x)[-1]

    def similarity(name):
        both = with_linear_model(model, load_model(folder / f"{name}.py"))
        estimate = Linearization(Trajectory.run(both, X, 4, 4)).tangent(x)[-1]
        return compare(model, exact, estimate).similarity.mean()

    convolutional = similarity("convolutional")
    assert convolutional > 0.85
    assert convolutional > similarity("dense")
    assert convolutional > compare(model, exact, x).similarity.mean()

    monkeypatch.chdir(tmp_path)
    steps = plan((folder / "config.yaml").read_text()).steps
    assert "results/figures/experiment_emulators.png" in steps
