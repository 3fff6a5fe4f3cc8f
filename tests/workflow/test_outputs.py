import csv
import json
from functools import cache
from unittest import mock

import matplotlib.image
import numpy as np
import pytest
from compliance_checker.cf import util
from compliance_checker.runner import CheckSuite, ComplianceChecker

from tests.conftest import ROOT
from tlpipe import netcdf
from tlpipe.inputs.qg_inputs import qg_inputs
from tlpipe.models import QG

FIGURES = [f"stappers2012_fig{n}" for n in (*range(1, 9), "A1", "B1", "B2", "B3")]
FIGURES += [f"thesis_fig{n}" for n in ("1_1", "1_2", "4_1", "4_2")]
FIGURES += ["thesis_remark5", "extensions_impact", "extensions_convergence"]
FIGURES += ["extensions_relinearization", "extensions_precision"]


def rows(path):
    return list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))


@pytest.mark.parametrize("name", FIGURES)
def test_figures(finished, name):
    picture = matplotlib.image.imread(finished.results / "figures" / f"{name}.png")
    assert (picture[..., :3] < 0.9).any(-1).mean() > 0.02
    assert (finished.results / "figures" / f"{name}.pdf").read_bytes().startswith(b"%PDF")


def test_the_table_holds_exact_fractions(finished):
    last = rows(finished.results / "tables" / "stappers2012_tableD1.csv")[-1]
    assert last == {"n": "5", "k": "5", "exact": "1", "factor": "5/16", "relinearized": "5/16"}


def test_the_scorecard(finished):
    scored = {row["id"]: row for row in rows(finished.results / "scorecard.csv")}
    assert list(scored) == [row["id"] for row in rows(ROOT / "config" / "published.csv")]
    for row in scored.values():
        if row["measured"]:
            inside = float(row["low"]) <= float(row["measured"]) <= float(row["high"])
            assert row["verdict"] == ("reproduced" if inside else "differs")
        assert row["note"] or row["verdict"] == "reproduced"
        assert bool(row["agreement"]) == bool(row["measured"])
    assert scored["qg_lyapunov"]["basis"] == "modified"
    assert scored["qg_saturation"]["verdict"] == "untested"
    assert scored["var_impact_exact"]["verdict"] == "reproduced"
    for holds_at_any_size in "l96_bilinear_error", "l96_trilinear_error", "l96_inverse_growth":
        assert scored[holds_at_any_size]["verdict"] == "reproduced"


def test_every_file_follows_the_cf_conventions(finished, tmp_path):
    assert_follows_cf(sorted(finished.work.rglob("*.nc")), tmp_path)


def layout(file):
    """Files that share this differ only in their numbers and their provenance."""
    data = netcdf.read(file)
    variables = [(name, v.dims, v.dtype.kind, v.attrs) for name, v in data.variables.items()]
    return repr([sorted(data.attrs), variables])


# The checker asks these of one file again and again, in a time cubic in its number of variables.
@mock.patch.object(util, "is_geophysical", cache(util.is_geophysical))
@mock.patch.object(util, "get_time_variable", cache(util.get_time_variable))
def assert_follows_cf(files, tmp_path):
    CheckSuite.load_all_available_checkers()
    report = tmp_path / "report.txt"
    assert len(files) > 10
    for file in {layout(file): file for file in files}.values():
        passed, crashed = ComplianceChecker.run_checker(
            str(file), ["cf:1.11"], 0, "strict", output_filename=str(report)
        )
        assert passed and not crashed, f"{file}\n{report.read_text()}"


def test_every_result_says_how_it_was_made(finished):
    for file in finished.results.rglob("*.nc"):
        attrs = netcdf.read(file).attrs
        assert attrs["format_version"] == 1
        assert "+" in attrs["code_version"]
        parameters = json.loads(attrs["parameters"])
        assert str(file.relative_to(finished.work)) in parameters
        is_random = any("seed" in task["arguments"] for task in parameters.values())
        assert attrs.get("seed") == (0 if is_random else None)
        assert is_random or "/sl_" in str(file) or file.name == "weather.nc"


def test_the_retrieved_inputs_match_the_reference(finished, reference):
    ours, theirs = netcdf.read(finished.work / "resources" / "qg_t21.nc"), reference("qg_t21.nc")
    tolerances = {"orography": 1e-12, "land_fraction": 1e-12, "pv_forcing": 1e-12}
    for name, tolerance in (tolerances | {"psi_initial": 1e-3}).items():
        difference = np.abs(ours[name].values - theirs[name].values).max()
        assert difference < tolerance * np.abs(theirs[name]).max()
    assert "Farchi" in ours.attrs["license"]


def test_t42_stays_near_t21_for_a_day(finished):
    fine = qg_inputs(finished.work / "resources", 42)
    coarse = netcdf.read(finished.work / "resources" / "qg_t21.nc")
    changes = []
    for data in fine, coarse:
        model = QG.from_dataset(data)
        X = model.from_streamfunction(data.psi_initial.values)
        change = model.run(X, round(86400 / model.dt)) - X
        changes.append(
            model.to_streamfunction(change, coarse.lat.values, coarse.lon.values).ravel()
        )
    assert np.corrcoef(changes)[0, 1] > 0.8


def test_the_land_mask_is_the_right_way_round(finished):
    land = netcdf.read(finished.work / "resources" / "land_mask.nc").land_fraction
    places = {(25, 10): 1, (-25, 135): 1, (-85, 0): 1, (30, -40): 0, (-25, 80): 0, (89, 0): 0}
    assert {p: float(land.sel(lat=p[0], lon=p[1], method="nearest")) for p in places} == places
