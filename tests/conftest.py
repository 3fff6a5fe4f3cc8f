import os
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from hypothesis import settings

from tests.support.toys import synthetic_planet
from tlpipe.models import QG, Lorenz96

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")

# For the processes that this one starts. They fill the cores, so BLAS's threads would only spin.
os.environ["OPENBLAS_NUM_THREADS"] = "1"
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # or each of hundreds would compile tlpipe
# Slurm's plugin calls scontrol as it is imported, which must not look for a real cluster.
os.environ["SLURM_CONF"] = os.devnull

ROOT = Path(__file__).parents[1]
# So that tests can import the scripts, as these import their neighbours.
SCRIPTS = ROOT / "workflow" / "scripts"
sys.path += [str(SCRIPTS), *map(str, SCRIPTS.glob("[a-z]*/"))]


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Of the parallel test processes, one runs the whole workflow, and one runs each module.

    The long tests come first, so that the short ones can even out the ends.
    """
    items.sort(key=lambda item: item.path.parent.name != "workflow")
    for item in items:
        whole = "finished" in item.fixturenames
        item.add_marker(pytest.mark.xdist_group("all" if whole else item.path.stem))


@pytest.fixture(scope="session")
def reference():
    """Opens a file of outside reference data."""

    def load(name):
        path = ROOT.parent / "shared" / "data" / name
        if not path.exists():
            pytest.skip(f"the reference file ../shared/data/{name} is absent")
        return xr.load_dataset(path)

    return load


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture(scope="session")
def qg():
    return QG.from_dataset(synthetic_planet(21))


@pytest.fixture
def lorenz(rng):
    """Lorenz 96, three states on its attractor, and perturbations of norm 10."""
    model = Lorenz96()
    X = model.run(np.array([model.initial_state(rng) for _ in range(3)]), 500)
    return model, X, np.array([model.random_perturbation(rng, 10) for _ in range(3)])


@pytest.fixture
def model_file(tmp_path):
    """Writes a user's model file, in which NumPy is at hand."""

    def write(text, name="mine"):
        (path := tmp_path / f"{name}.py").write_text(f"import numpy as np\n{text}\n")
        return path

    return write
