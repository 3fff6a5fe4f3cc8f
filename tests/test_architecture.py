"""Imports point one way."""

import ast
import subprocess
import sys

import pytest

from tlpipe import sources

ALLOWED = {
    "numerics": set(),
    "models": {"numerics"},
    "methods": {"numerics", "models.base"},
    "assimilation": {"numerics", "models.base", "methods"},
    "advection": {"numerics", "models.base", "methods"},
    "figures": {"numerics.arrays", "scoring"},
    "scoring": {"jobs.call"},
    "report": set(),
    "studies": {"report.captions"},
    "jobs": {"studies", "numerics.arrays", "numerics.resumable", "figures.style"},
}
LAYERS = {*ALLOWED, "stages", "data"}


@pytest.mark.parametrize("layer", ALLOWED)
def test_a_layer_imports_only_from_below(layer):
    files = (sources.ROOT / "tlpipe" / layer).rglob("*.py")
    modules = [".".join(file.relative_to(sources.ROOT).with_suffix("").parts) for file in files]
    reached = [name.removeprefix("tlpipe.") for name in sources.dependencies(*modules)]
    assert len(reached) > 1
    outside = [name for name in reached if name.split(".")[0] in LAYERS - {layer}]
    assert [name for name in outside if not name.startswith(tuple(ALLOWED[layer]))] == []


@pytest.mark.parametrize(
    ("module", "unwanted"),
    [
        ("studies.plan", "numpy"),
        ("methods", "snakemake"),
        ("jobs.schedule", "numpy"),
        ("jobs.pool", "numpy"),
        ("jobs.make", "snakemake"),
        ("jobs.make", "numba"),
        ("stages.indices", "numba"),
    ],
)
def test_light_modules_stay_light(module, unwanted):
    code = f"import sys, tlpipe.{module}; sys.exit('{unwanted}' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_the_quick_search_for_imports_misses_none():
    for file in (sources.ROOT / "tlpipe").rglob("*.py"):
        nodes = ast.walk(ast.parse(file.read_bytes()))
        parsed = {name for node in nodes for name in sources._imported_by(node)}
        assert set(sources._imports(file.read_bytes())) >= parsed, file
