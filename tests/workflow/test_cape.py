"""The CAPE study through the real rules: the built-in case, and a user's analyses."""

import os
import shutil

import matplotlib.image
import numpy as np
import pytest
import yaml

from cape_maps import structure
from cape_profiles import energy
from series import series as gathered
from tests.support.atmospheres import analyses, weatherbench
from tests.workflow.conftest import with_wheels
from tests.workflow.test_outputs import assert_follows_cf, rows
from thesis_fig2_2 import singular_values
from thesis_fig2_9 import means
from thesis_fig2_10 import twins
from tlpipe import netcdf
from tlpipe.models.primitive.box import Box
from tlpipe.models.primitive.space import Space

FIRST = "experiments/cape_19590102T0000"
SERIES = "results/experiments/cape/diagnostics/series.nc"


def assert_shows_data(file):
    picture = matplotlib.image.imread(file)
    assert (np.ptp(picture[..., :3], axis=-1) > 0.2).mean() > 0.001  # only data are in colour


@pytest.mark.parametrize("number", range(1, 11))
def test_figures(finished, number):
    assert_shows_data(finished.results / "figures" / f"thesis_fig2_{number}.png")


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_the_summers_figures(finished, tmp_path):
    """config/quick.yaml changes keys of the analysis, so its own figures show that."""
    work = shutil.copytree(finished.work, tmp_path / "work", symlinks=True)
    targets = [f"thesis_fig2_{number}" for number in range(1, 11)]
    targets += [f"thesis_section2_{number}" for number in ("3_2", "3_3", "4", "5")]
    printed = finished.snakemake(*targets, "--config", "cape={series: summer}", work=work)
    assert "cape_vectors:" not in printed
    for target in targets:
        assert_shows_data(work / f"results/figures/{target}.png")
    files = work / "results/experiments/cape_summer/diagnostics"
    assert_follows_cf([*files.glob("*.nc"), *work.glob("resources/*.nc")], tmp_path)
    small = netcdf.read(files / "twin_scan.nc").isel(factor=1)
    replayed, own = abs(small.nonlinear / small.linear - 1).values
    assert small.similarity[0] > 0.999 and replayed < 0.01 < own
    inhibition = netcdf.read(files / "inhibition.nc")
    scape_gain, own_gain = inhibition.gain.mean("column").transpose("norm", ...)
    assert (own_gain > scape_gain).all()
    np.testing.assert_allclose(own_gain, inhibition.singular_value.sel(norm=1), rtol=0.01)


def test_all_claims_are_measured_but_the_one_about_2007(finished):
    scored = [row for row in rows(finished.results / "scorecard.csv") if row["id"][:3] == "sv_"]
    assert [row["id"] for row in scored if not row["measured"]] == ["sv_event_day"]
    assert {row["id"]: row["verdict"] for row in scored}["sv_twin_correlation"] == "reproduced"


def test_a_claim_on_the_analysis_gives_the_summers_value_beside_it(finished):
    scored = {row["id"]: row for row in rows(finished.results / "scorecard.csv")}
    assert "The simulated summer gives " in scored["sv_cape_effect"]["note"]
    assert "gives" not in scored["sv_daily_cycle"]["note"]


def test_the_surface_climate_is_the_right_way_round_and_has_its_credit(finished):
    climate = netcdf.read(finished.work / "resources/surface_climate.nc")
    siberia, pacific = (climate.sel(lat=60, lon=lon, method="nearest") for lon in (110, 180))
    assert siberia.land_fraction.min() > 0.9 > pacific.land_fraction.max()
    assert siberia.land_temperature.sel(month=1) < 255 < 280 < siberia.land_temperature.sel(month=7)
    assert "Max Planck" in climate.references and "Apache" in climate.license


def test_the_vectors_are_dry_orthonormal_and_each_best_in_its_own_norm(finished):
    vectors = netcdf.read(finished.results / FIRST / "diagnostics/vectors.nc")
    space = Space(**yaml.safe_load(vectors.model))
    box = Box(space, **yaml.safe_load(vectors.box))
    for _, group in vectors.groupby("final_norm"):
        x = group.perturbation.values[:, 0]
        np.testing.assert_allclose(x @ x.T / box.fraction, np.eye(len(x)), atol=1e-5)
        assert not space.to_fields(x).q.any()
    summary = netcdf.read(finished.results / FIRST / "indices/summary.nc")
    for norm, name in enumerate(["growth", "rms_cape_change", "mean_cape_change"]):
        assert summary[name].max() == summary[name][norm, 0]


def test_the_twins_follow_the_tangent_linear_model(finished):
    case = netcdf.read(finished.results / FIRST / "indices/summary.nc")
    linear, mean = case.twin_scale * case.cape[1, -1], case.twin_response.mean("sign")
    assert case.twin_amplitude == pytest.approx(0.58)
    assert np.linalg.norm(mean - linear) < 0.2 * np.linalg.norm(linear)


def test_jobs_log_their_progress(finished):
    log = (finished.results / "logs" / FIRST / "diagnostics/vectors.nc.log").read_text()
    assert "Lanczos step 2: " in log


@pytest.fixture(scope="module")
def august(finished, tmp_path_factory):
    """config/august2007.yaml, shrunk, on a local store whose second time is too dry for CAPE."""
    work = with_wheels(tmp_path_factory.mktemp("august"), finished.work)
    data = analyses()
    data["q"][1] *= 0.1
    weatherbench(data).to_zarr(work / "era5.zarr", zarr_format=2)
    quick = yaml.safe_load((finished.root / "config/quick.yaml").read_text())["cape"]
    box = {"south": 5, "north": 14, "west": -9, "east": 9}
    cape = {"analyses": "era5.zarr", "box": box, "case": None, "periods": None, "vectors": 4}
    config = {"cape": quick | cape, "qg": {"analysis": "era5.zarr"}}
    (work / "local.yaml").write_text(yaml.safe_dump(config))
    arguments = [SERIES, "results/experiments/qg_maps/trajectory.nc", "--configfile"]
    arguments += ["config/quick.yaml", "config/august2007.yaml", work / "local.yaml"]
    return work, arguments, finished.snakemake(*arguments, work=work)


def test_few_columns_or_none_with_cape_are_reported_and_the_series_goes_on(august):
    work, _, printed = august
    assert "3 of the box's 3 columns have CAPE after 12 h, so there are only 3 CAPE" in printed
    assert "0 of the box's 3 columns have CAPE after 12 h, so there are no CAPE" in printed
    found = netcdf.read(work / SERIES).vectors.transpose("time", "norm")
    assert found.values.tolist() == [[4, 3, 1], [4, 0, 0]]


def test_figures_say_so_where_there_is_no_cape(august, finished, tmp_path):
    case = netcdf.read(august[0] / "results/experiments/cape_20070815T0600/indices/summary.nc")
    land = netcdf.read(finished.work / "resources/land_mask.nc")
    dry = gathered([case])
    for figure in (
        singular_values(dry),
        structure(case, land, "CAPE"),
        twins(case, land),
        energy(dry, "SCAPE"),
        means(dry, []),
    ):
        figure.savefig(tmp_path / "figure.png", dpi=30)
        assert "has CAPE" in figure.axes[0].texts[0].get_text()


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_files_from_a_users_analyses_follow_the_cf_conventions(august, tmp_path):
    assert_follows_cf(sorted(august[0].rglob("*.nc")), tmp_path)


def test_a_changed_analysis_is_never_stale(august, finished):
    work, arguments, _ = august
    assert finished.pending(*arguments, work=work) == set()
    (chunk := work / "era5.zarr/temperature/0.0.0.0").write_bytes(b"other values")
    os.utime(chunk, (0, 0))
    pending = finished.pending(*arguments, work=work)
    assert {"cape/diagnostics/series.nc", "qg_maps/trajectory.nc"} <= pending


def test_cheaper_humidity_takes_more_of_the_initial_norm(finished):
    humid = netcdf.read(finished.results / "experiments/cape/diagnostics/humid_vectors.nc")
    usual, cheap = humid.humidity_share.sel(weight=[1, 0.1])
    assert 0 < usual < cheap < 1
    assert ((humid.similarity > 0) & (humid.similarity <= 1)).all()
