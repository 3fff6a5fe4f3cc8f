import shutil

import pytest
import xarray as xr
import yaml

from tests.conftest import ROOT
from tests.workflow.test_outputs import assert_follows_cf
from tlpipe import netcdf
from tlpipe.assessment import assess

pytestmark = pytest.mark.slow

SMALL = {"steps": 20, "spin_up_steps": 100, "members": 2, "sizes": [0.1, 1], "points": 2}


@pytest.fixture(scope="module")
def examples(checkout, tmp_path_factory):
    """Both examples, run small in a directory of their own, and the arguments that did it."""
    pytest.importorskip("jax")
    work = tmp_path_factory.mktemp("examples")
    shutil.copytree(ROOT / "examples", work / "examples")
    config = yaml.safe_load((ROOT / "config" / "examples.yaml").read_text())
    entries = {name: entry | SMALL for name, entry in config["models"].items()}
    arguments = "model", "--config", f"models={entries}"
    degree = "results/experiments/model_switch/diagnostics/degree.nc"  # the page does not need it
    checkout.snakemake(degree, *arguments, work=work)
    return work, arguments


@pytest.mark.parametrize(
    ("name", "file", "least"), [("ks", "kuramoto_sivashinsky", 1), ("switch", "on_off_switch", 0)]
)
def test_the_workflow_and_the_notebook_agree(examples, name, file, least):
    results = examples[0] / "results"
    stored = netcdf.read(results / f"experiments/model_{name}/diagnostics/summary.nc")
    assert (stored.tangent_right, stored.adjoint_right, stored.least_exact_points) == (1, 1, least)
    xr.testing.assert_allclose(stored, assess(ROOT / "examples" / f"{file}.py", **SMALL))
    assert (results / f"figures/model_{name}.pdf").exists()


def test_the_files_follow_the_cf_conventions(examples, tmp_path):
    assert_follows_cf(sorted(examples[0].rglob("model_*/**/*.nc")), tmp_path)


def test_an_edit_reruns_just_that_model(checkout, examples):
    work, arguments = examples
    assert checkout.pending(*arguments, work=work) == set()
    with checkout.edited(work / "examples" / "on_off_switch.py"):
        pending = checkout.pending(*arguments, work=work)
    assert {"model_switch/diagnostics/summary.nc", "model_switch.png"} <= pending
    assert all(path.startswith("model_switch") for path in pending)


def test_a_page_for_named_variables_goes_stale_with_a_distant_module(checkout, tmp_path):
    (far := tmp_path / "far").mkdir()
    (far / "rates.py").write_text("r = 0.9\n")
    (tmp_path / "two.py").write_text(
        "import sys; sys.path.append('far')\n"
        "from rates import r\n"
        "dt = 1\n"
        "def initial_state(rng): return {'u': rng.normal(size=3), 'v': rng.normal(size=2)}\n"
        "def step(X): return {name: r * values for name, values in X.items()}\n"
        "def tangent(X, x): return step(x)\n"
    )
    arguments = "model_x", "--config", f"models={ {'x': {'file': 'two.py'} | SMALL} }"
    checkout.snakemake(*arguments, work=tmp_path)
    stored = netcdf.read(tmp_path / "results/experiments/model_x/diagnostics/summary.nc")
    assert stored.variable_name.values.tolist() == ["u", "v"]
    assert checkout.pending(*arguments, work=tmp_path) == set()
    (far / "rates.py").write_text("r = 0.8\n")
    assert "model_x.png" in checkout.pending(*arguments, work=tmp_path)


def test_a_broken_model_gets_a_message_without_a_traceback(checkout, tmp_path):
    (tmp_path / "broken.py").write_text("dt = 1 / 0\n")
    arguments = "model_x", "--config", "models={x: {file: broken.py}}"
    printed = checkout.snakemake(*arguments, work=tmp_path, succeed=False)
    assert "broken.py fails to import: ZeroDivisionError at line 1" in printed
    assert "Traceback" not in printed
