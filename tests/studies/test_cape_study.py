"""Planning the CAPE study, and measuring its claims."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
import yaml

import cape_scores as measures
from tests.conftest import ROOT
from tests.support.atmospheres import analyses
from tests.support.plans import plan
from thesis_fig2_9 import means
from tlpipe.claims.values import UntestedError
from tlpipe.errors import InputError
from tlpipe.plan.job import Job

AUGUST = ROOT / "config" / "august2007.yaml"


def jobs(text):
    steps = plan(text).steps
    return {path.split("/")[2]: step for path, step in steps.items() if "/vectors" in path}


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for i in range(2):
        analyses(30).isel(time=[i]).to_netcdf(f"era5[{i}].nc")
    return tmp_path


def test_the_default_analysis_is_five_times_of_a_marked_stand_in():
    assert list(jobs("")) == [
        f"cape_195901{t}00" for t in ("02T00", "02T06", "02T12", "02T18", "03T00")
    ]
    assert all(Job(step).megabytes() <= 2500 for step in jobs("").values())
    notes = [plan("").steps[f"results/figures/thesis_fig2_{n}.png"].note for n in range(1, 11)]
    assert all("Stand-in" in note and "Modified" not in note for note in notes)


def test_august_2007_is_planned_without_anything_that_could_open_its_store():
    code = (
        "import sys\n"
        "sys.modules.update(dict.fromkeys(['numpy', 'xarray', 'jax', 'fsspec', 'zarr']))\n"
        "from tests.support.plans import plan\n"
        "steps = plan(open('config/august2007.yaml').read()).steps\n"
        "print(sum('/vectors' in path for path in steps))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True) == "63\n"
    steps = plan(AUGUST.read_text()).steps
    needed = [p for p in steps["results/figures/thesis_fig2_4.png"].lineage if "/vectors" in p]
    assert needed == ["results/experiments/cape_20070821T1800/diagnostics/vectors.nc"]


@pytest.mark.parametrize("given", ["era5*.nc", ["era5[1].nc", "era5[0].nc"], "./**/*.nc"])
def test_each_time_depends_on_its_own_file_even_if_that_gets_older(files, given):
    text = yaml.safe_dump({"cape": {"analyses": given}})
    before = jobs(text)
    assert list(before) == ["cape_20070815T0000", "cape_20070815T0600"]
    with Path("era5[1].nc").open("ab") as file:
        file.write(b"more")
    os.utime("era5[1].nc", (0, 0))
    assert [jobs(text)[k].stamp == step.stamp for k, step in before.items()] == [
        True,
        False,
    ]


def test_a_change_deep_in_a_store_counts(files):
    analyses(30).to_zarr("era5.zarr", consolidated=False)
    text = "cape: {analyses: era5.zarr, start: 2007-08-15 09:00:00+03:00}"
    (before,) = jobs(text).values()
    Path("era5.zarr/t/c/0/0/0/0").write_bytes(b"other values")
    assert jobs(text)["cape_20070815T0600"].stamp != before.stamp


def test_qg_starts_from_the_first_analysis_without_a_spin_up(files):
    run = plan("qg: {analysis: 'era5*.nc'}").steps["results/experiments/qg_maps/trajectory.nc"]
    assert run.arguments["spin_up_steps"] == 0
    assert list(run.lineage["resources/qg_analysis.nc"].reads) == [str(files / "era5[0].nc")]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("{analyses: nowhere/*.nc}", "cape.analyses is nowhere/*.nc, but nothing matches"),
        ("{analyses: 3}", "cape.analyses is 3. Make it a file or glob"),
        ("{analyses: .snakemake}", "is a folder, but no Zarr store"),
        ("{analyses: 'memory://a.zarr'}", "remote store. Set cape.start and cape.end"),
        ("{analyses: '*.nc', start: 2008-01-01}", "to 2007-08-15 06:00:00, and 0 of its times"),
        ("{analyses: '*.nc', start: 2008-01-01, end: 2007-01-01}", "before cape.start"),
        ("{start: 2007-08-15}", "cape.analyses, which is not set"),
        ("{start: 15/08/2007}", "Make it a time in UTC such as 2007-08-21T18:00."),
        ("{case: 2007-08-15}", "cape.case is 2007-08-15 00:00:00, which has no analysis"),
        ("{periods: [[2007-08-15, 2007-08-16]]}", "which holds no analysis"),
        ("{periods: [2007-08-15]}", "Make it a list of periods"),
        ("{box: [55, 65, 10, 30]}", "a section with any of: south, north, west, east"),
        ("{box: {south: 65, north: 55}}", "north of cape.box.south"),
        ("{box: {west: 10, east: 11}}", "east of cape.box.west"),
        ("{box: {north: 100}}", "cape.box.north is 100. Make it less than or equal to 90."),
    ],
)
def test_a_mistake_gets_one_line(files, text, message):
    Path(".snakemake").mkdir(exist_ok=True)
    with pytest.raises(InputError) as caught:
        plan(f"cape: {text}")
    assert message in str(caught.value)
    assert "\n" not in str(caught.value)


@pytest.fixture
def august():
    """63 times. The first has no CAPE, and the CAPE vectors are strongest on 23 August."""
    change = np.ones((3, 2, 63)) * np.c_[[1.0, 6, 5]][..., None]
    change[1, :, 33] = 68
    energy = np.ones((3, 2, 3, 63)) * np.c_[[1.0, 5, 2]]
    found = np.full((3, 63), 2)
    change[1:, :, 0], energy[1:, ..., 0], found[1:, 0] = np.nan, np.nan, 0
    dims = "norm", "lead_time", "layer", "time"
    start = np.datetime64("2007-08-15T00").astype(float)
    return xr.Dataset(
        {
            "rms_cape_change": (("norm", "vector", "time"), change),
            "vectors": (("norm", "time"), found),
            "temperature_energy": (dims, energy),
            "kinetic_energy": (dims, energy[:, :, ::-1] / 8),
            "surface_pressure_energy": (("norm", "lead_time", "time"), np.ones((3, 2, 63))),
            "pressure": (("layer", "time"), np.ones(63) * np.c_[[200.0, 500, 900]]),
        },
        {"time": start + 6 * np.arange(63)},
    )


def test_the_measures_leave_out_times_without_cape(august):
    assert measures.temperature_share(august, "CAPE") == pytest.approx(0.8)
    assert measures.peak(august, "CAPE", "temperature", 0) == 500
    assert measures.effect(august) == pytest.approx((11 * 6 + 68) / 12)  # 21 to 23 August
    assert measures.effect(august.assign(time=august.time + 24 * 366)) == pytest.approx(7)
    assert measures.event_day(august) == 23


def test_the_claims_about_the_twins_vector():
    dims, energies = ("norm", "lead_time"), {"humidity": 3, "temperature": 2, "kinetic": 4}
    case = xr.Dataset({"cape_columns": 5, "twin_wind": 0.4})
    for form, energy in (energies | {"surface_pressure": 1}).items():
        case[f"leading_{form}_energy"] = dims, [[1, 1], [1, energy], [1, 1]]
    assert (measures.humidity_dominance(case), measures.twin_wind(case)) == (0.75, 0.4)
    for measure in measures.humidity_dominance, measures.twin_wind:
        with pytest.raises(UntestedError, match="No column"):
            measure(case.assign(cape_columns=0))


def test_the_diffusivity_reaches_each_time_and_marks_the_results_as_modified():
    for step in jobs("cape: {diffusivity: 3}").values():
        assert (step.settings["diffusivity"], step.modified) == (3, True)


@pytest.mark.parametrize(("times", "periods"), [(1, 1), (5, 1), (16, 2), (63, 4)])
def test_only_a_long_series_is_cut_into_periods(august, times, periods):
    series = august.assign(mean_q=august.pressure, mean_t=august.pressure, lead_time=[0, 12])
    box = '{"south": 55, "north": 65, "west": 10, "east": 30}'
    figure = means(series.isel(time=slice(times)).assign_attrs(box=box), [])
    assert len(figure.axes[0].get_legend_handles_labels()[0]) == periods + (times == 5)  # a band


def test_claims_without_their_data_are_untested(august):
    with pytest.raises(UntestedError, match="15 to 30 August 2007"):
        measures.event_day(august.isel(time=slice(20, 40)))
    with pytest.raises(UntestedError, match="No column"):
        measures.effect(august.isel(time=[0]))
