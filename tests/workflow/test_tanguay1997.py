import matplotlib.image
import numpy as np
import pytest

import tanguay1997_scores as measures
from tlpipe import netcdf

TARGETS = [f"tanguay1997_fig{n}" for n in (*range(1, 12), "A1")] + ["extensions_sl_quadrature"]


@pytest.fixture(scope="module")
def results(finished):
    return finished.results


def runs(results, experiment):
    files = {"control": "trajectory", "perturbed": "perturbed", "linear": "linear/standard"}
    folder = results / "experiments" / f"sl_{experiment}"
    return {name: netcdf.read(folder / f"{file}.nc") for name, file in files.items()}


@pytest.mark.parametrize("name", TARGETS)
def test_figures(results, name):
    picture = matplotlib.image.imread(results / "figures" / f"{name}.png")
    coloured = np.ptp(picture[..., :3], axis=-1) > 0.3  # axes and text are grey
    assert coloured.sum() > 300
    assert (results / "figures" / f"{name}.pdf").read_bytes().startswith(b"%PDF")


def test_the_conclusions_that_hold_for_runs_of_any_length(results):
    assert measures.error_ratio(**runs(results, "rotation1")) > 1.2
    assert measures.correlation("excess", 4, -1, **runs(results, "rotation2")) > 0.95
    assert measures.kink_longitude(**runs(results, "rotation3")) in (199, 200)
    assert measures.error_ratio(**runs(results, "tracer")) == pytest.approx(1, abs=0.1)


def test_quadrature_starts_from_the_error_of_the_stored_runs(results):
    errors = netcdf.read(results / "experiments/sl_rotation2/diagnostics/quadrature.nc")
    stored = abs(measures.final_fields(**runs(results, "rotation2"))["error"]).max(["lat", "lon"])
    np.testing.assert_allclose(errors["standard"][1:, 0], stored)
    linear, _, spline = errors["quadrature"].sel(points=5) / errors["standard"]
    assert (spline < 1e-4).all()
    assert (linear > 0.05).all()
