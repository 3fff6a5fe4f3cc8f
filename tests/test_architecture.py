"""Imports point one way."""

import ast
import subprocess
import sys

import pytest

from tests.conftest import SCRIPTS
from tests.support.plans import plan
from tlpipe.storage import sources

SCIENCE = {"numerics", "operators", "models", "derivatives", "methods", "scoring"}
MODEL = {"models.base", "models.schemes", "models.scales"}  # the interface, without any model
ALLOWED = {
    "numerics": set(),
    "operators": {"numerics"},
    "models": {"numerics", "operators", "inputs.watching", "inputs.finding"},
    "derivatives": {"numerics", "operators", *MODEL},
    "methods": {"numerics", "operators", *MODEL, "derivatives", "scoring"},
    "assimilation": {
        *SCIENCE - {"models"},
        *MODEL,
        "models.linear_model",
        "models.wrapper",
        "config.cycling",
    },
    "advection": {"numerics", "operators", *MODEL, "methods", "scoring"},
    "figures": {"numerics.arrays", "scoring", "config"},
    "scoring": {"numerics"},
    "claims": {"numerics", "scoring"},
    "datasets": {*SCIENCE, "assimilation", "config.cycling", "inputs"},
    "assessment": {*SCIENCE, "datasets", "config", "inputs", "plan.workload"},
    "external": {"numerics", "config", "scoring", "inputs", "operators", *MODEL, "methods"},
    "programs": {*SCIENCE, "inputs", "external", "datasets"},
    "config": set(),
    "plan": {"job.stamps", "job.environment", "job.launch", "config", "inputs"},
    "job": {"numerics.arrays", "numerics.resumable", "figures.style"},
}
LAYERS = {*ALLOWED, "inputs"}
COORDINATES = "inputs.grids", "inputs.units"  # a region must know a longitude


@pytest.mark.parametrize("layer", ALLOWED)
def test_a_layer_imports_only_from_below(layer):
    files = (sources.ROOT / "tlpipe" / layer).rglob("*.py")
    modules = [".".join(file.relative_to(sources.ROOT).with_suffix("").parts) for file in files]
    reached = [name.removeprefix("tlpipe.") for name in sources.dependencies(*modules)]
    assert len(reached) > 1
    outside = [name for name in reached if name.split(".")[0] in LAYERS - {layer}]
    allowed = (*ALLOWED[layer], *COORDINATES)
    assert [name for name in outside if not name.startswith(allowed)] == []


@pytest.mark.parametrize(
    ("module", "unwanted"),
    [
        ("plan.directives", "numpy"),
        ("job.stamps", "numpy"),
        ("methods", "snakemake"),
        ("job.script", "snakemake"),
        ("job.script", "matplotlib"),
        ("datasets.indices", "numba"),
        ("datasets.indices", "scipy"),
    ],
)
def test_light_modules_stay_light(module, unwanted):
    code = f"import sys, tlpipe.{module}; sys.exit('{unwanted}' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_writing_does_not_import_dask(tmp_path):
    code = (
        "import sys, xarray; from tlpipe import netcdf; "
        "netcdf.write(xarray.Dataset(), sys.argv[1], {}); sys.exit('dask' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code, tmp_path / "empty.nc"], check=True)


def test_the_quick_search_for_imports_misses_none():
    for file in [*(sources.ROOT / "tlpipe").rglob("*.py"), *SCRIPTS.rglob("*.py")]:
        nodes = ast.walk(ast.parse(file.read_bytes()))
        parsed = {name for node in nodes for name in sources._imported_by(node)}
        assert set(sources._imports(file.read_bytes())) >= parsed, file


def test_the_library_never_imports_snakemake():
    for file in (sources.ROOT / "tlpipe").rglob("*.py"):
        assert b"snakemake" not in sources.ANY.findall(file.read_bytes().replace(b".", b" ")), file


def test_every_script_is_used_and_has_a_name_of_its_own():
    """They import their neighbours by bare names, and a stamp must cover those."""
    scripts = [file.name for file in SCRIPTS.rglob("*.py")]
    assert len(set(scripts)) == len(scripts)
    model = SCRIPTS.parents[1] / "examples" / "on_off_switch.py"
    steps = plan(
        """
        models: {a: {file: FILE}}
        experiments: {b: {model: a, length: 1, norm: 1,
          sensitivity: {aspect: mean}, singular_vectors: {}, lyapunov: {}}}
        comparisons: {c: {control: FILE, perturbed: FILE, opposite: FILE}}
        assimilations:
          e:
            model: a
            length: 1
            window: 1
            observations: {interval: 1, error: 1}
            background: {climatology: 1}
        programs:
          d:
            nonlinear: run {start} {output}
            tangent: run {trajectory} {perturbation} {output}
            adjoint: run {trajectory} {gradient} {output}
            sensitivity: {aspect: mean}
            singular_vectors: {}
            start: FILE
            perturbed_start: FILE
            variables: x
          e:
            nonlinear: run {start} {length} {output}
            tangent: differences
            length: 2
            restart_every: 1
            start: FILE
            increment: FILE
            variables: x
        """.replace("FILE", str(model))
    ).steps.values()
    used = {name for step in steps for name in sources.dependencies(*step.sources)}
    assert set(scripts) - used == {"analysis.py", "qg_start.py"}  # for a user's analyses
