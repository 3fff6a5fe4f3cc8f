"""The steps of the real plan, run in this process, on a program whose step is quadratic."""

import os
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from netCDF4 import Dataset

from tests.conftest import ROOT
from tests.support import ring
from tests.support.programs import RESULTS, errors, planned, run, write_starts
from tlpipe import netcdf
from tlpipe.errors import InputError
from tlpipe.figures.comparison import comparison_figure
from tlpipe.plan.earlier_runs import released_stamp
from tlpipe.programs import receipts
from tlpipe.programs.commands import RunError
from tlpipe.programs.reading import read_run
from tlpipe.programs.starts import Starts
from tlpipe.programs.timing import first_lead_time


def test_each_run_is_exact_where_theory_says_so():
    """Two quadratic steps have degree 4, and iterate k is exact for k - 1 steps."""
    runs = {"relinearized": {"iterations": 3}, "quadrature": {"points": [1, 2]}}
    runs |= {"standard": {}, "optimal": {}, "opposite": {}}
    found = errors(run(steps=2, runs=runs, sizes=0.5, floor_size=None))
    for exact in ("optimal", 1), ("relinearized", 3), ("quadrature", 2):
        assert found[0.5, *exact] < 1e-13
    standard = found[0.5, "standard", 1]
    assert standard == found[0.5, "relinearized", 1] > 0.01
    assert 1e-6 < found[0.5, "relinearized", 2] < standard
    assert 1e-6 < found[0.5, "quadrature", 1] < standard
    assert found[0.5, "opposite", 1] == pytest.approx(2 * standard, rel=0.05)
    assert found[1e-4, "floor", 1] == pytest.approx(2e-4 * standard, rel=0.1)


def test_a_field_that_is_not_listed_is_named_and_raises_the_error(caplog):
    assert errors(run(variables={"x": 1}, runs="optimal"))[1, "optimal", 1] > 0.01
    assert "differ between the runs and are not listed under `variables`: shear." in caplog.text


def test_the_inputs_have_the_programs_layout_and_the_users_files_stay_as_they_are():
    before, seen = [Path(name).read_bytes() for name in ("a.nc", "b.nc")], []

    def scribble(*files):
        seen.append(ring.read(files[-2]))
        assert files[-2].read_bytes().startswith(b"CDF\x01")
        for file in files[:-1]:
            file.write_text("overwritten")
        return 0

    run(after=scribble, variables={"x": 1}, runs="standard", sizes=0.25)
    assert before == [Path(name).read_bytes() for name in ("a.nc", "b.nc")]
    a, b = ring.read("a.nc"), ring.read("b.nc")
    _, start, perturbation = seen
    np.testing.assert_allclose(start["x"], 0.75 * a["x"] + 0.25 * b["x"])
    np.testing.assert_array_equal(perturbation["x"], b["x"] - a["x"])
    assert not perturbation["shear"].any()
    assert (perturbation["forcing"] == 8).all() and perturbation["time"] == start["time"] == 100


def test_the_floor_is_what_an_inexact_tangent_leaves_in_either_precision():
    def too_large(*files):
        if len(files) == 3:
            ring.write(files[-1], 1.05 * ring.read(files[-1])["x"], first=100)
        return 0

    write_starts("f4")
    found = errors(run(after=too_large, runs="standard", floor_size=None))
    assert found[0.01, "floor", 1] == pytest.approx(0.05, rel=0.1)
    assert (
        "keeps a relative error of 0.05" in netcdf.read(f"{RESULTS}/diagnostics/floor.nc").comment
    )


@pytest.mark.parametrize(("status", "third"), [(1, "ended with status 1"), (0, "")])
def test_an_iterate_that_fails_or_overflows_is_a_result(status, third):
    def spoil(*files):
        if "relinearized3" not in str(files[-1]):
            return 0
        values = ring.read(files[-1])["x"]
        values[4:] = np.nan
        ring.write(files[-1], values, first=100)
        return status

    rows = run("results/tables/program_ring_regimes.csv", spoil, runs="relinearized")
    _, second, spoilt, fourth = (row for row in rows if row["variable"] == "all")
    assert second["ended_by"] == "window"
    assert (spoilt["regime"], spoilt["ended_by"]) == (
        ("", "undefined") if status else ("0.12", "overflow")
    )
    assert third in spoilt["remark"]
    assert (fourth["regime"], fourth["remark"][:14]) == ("", "It was not run")


def test_an_iterate_that_is_killed_is_no_result():
    with pytest.raises(RunError, match="status 137"):
        run(after=lambda *files: 137 * ("relinearized2" in str(files[-1])), runs="relinearized")


def blow_up(*files):
    ring.write(files[-1], [np.ones(ring.SIZE), np.full(ring.SIZE, np.nan)])
    return 0


@pytest.mark.parametrize(
    ("after", "message"),
    [
        (lambda *files: 3 * (len(files) == 3), "ended with status 3"),
        (lambda *files: files[-1].unlink() or 0, "wrote nothing"),
        (lambda *files: 0 * files[-1].write_text("no NetCDF"), "is not a NetCDF file"),
        (blow_up, "blew up"),
        (lambda *files: ring.write(files[-1], np.full((3, ring.SIZE), np.nan)) or 0, "blew up"),
    ],
)
def test_any_other_failure_stops_with_the_end_of_its_log(after, message):
    with pytest.raises(RunError, match=f"(?s){message}.*the last line"):
        run(after=after)
    assert not Path(f"{RESULTS}/runs/standard.0.nc").exists()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"tangent": None, "runs": ["optimal"]}, "optimal, which needs a `tangent` command"),
        ({"nonlinear": "ring {start}"}, "nonlinear lacks {output}"),
        ({"nonlinear": "ring {start} {trajectory} {output}"}, "nonlinear has {trajectory}"),
        ({"runs": {"relinearized": {"iteration": 2}}}, "Did you mean .*relinearized.iterations"),
        ({"size": 2}, "Did you mean programs.ring.sizes"),
        ({"sizes": [0]}, "programs.ring.sizes.0 is 0"),
        ({"increment": "b.nc"}, "has both perturbed_start and increment"),
        ({"perturbed_start": None}, "has no perturbed_start and no increment"),
        ({"nonlinear": "ring {length} {start} {output}"}, "Give its value as `length`"),
        ({"length": 8}, "length reaches no command"),
        ({"tangent": "difference"}, "Or make it `differences`"),
        ({"runs": {"relinearized": {"iterations": 30000}}}, "about 30004 commands.*iterations"),
        ({"runs": {"quadrature": {"points": 10**9}}}, "commands, and the limit is 20000"),
        ({"runtime": 10**6}, "years by their `runtime`"),
        ({"variables": {"x": 0}}, "measures nothing"),
        ({"start": "none*.nc"}, "programs.ring.start is none"),
        ({"start": ["a.nc", "a.nc"]}, "2 files for start and 1"),
        ({"perturbed_start": "a.nc"}, "there is no perturbation"),
        ({"variables": {"x": 1, "sheer": 0}}, "has sheer, which is neither"),
    ],
)
def test_mistakes_are_named(changes, message):
    with pytest.raises(InputError, match=message):
        run(**changes)


def test_what_each_change_recomputes():
    Path("namelist").write_text("1")
    Path("tl.sh").write_text("1")
    base = {"data": "namelist", "tangent": "sh {here}/tl.sh {trajectory} {perturbation} {output}"}

    def stamps(**changes):
        steps = planned(**base | changes).steps
        return {Path(k).name.split(".")[0]: s.stamp for k, s in steps.items() if RESULTS in k}

    def changed(**changes):
        nonlocal before
        old, before = before, stamps(**changes)
        return {name for name in old if old[name] != before[name]}

    before, linear = stamps(), {"standard", "optimal", "indices"}
    Path("tl.sh").write_text("2")
    assert changed() == linear
    Path("namelist").write_text("2")
    assert changed() == {"control", "perturbed", *linear}
    ring.write("b.nc", [np.ones(ring.SIZE)])
    assert changed() == {"perturbed", *linear}
    assert changed(variables={"x": 2, "shear": 0}, threads=4, tasks=2, gpus=1) == {"indices"}
    assert changed(nonlinear="other {start} {output}") == {"control", "perturbed", *linear}


def test_each_command_is_a_job_with_the_entrys_resources():
    entry = {"perturbed_start": ["b.nc", "b.nc"], "sizes": [0.5, 1], "runtime": 3}
    jobs = planned(**entry, threads=4, mem_mb=9000).jobs.values()
    runs = [job for job in jobs if job.rule == "program_run"]
    assert len(runs) == 1 + 2 * (1 + 2 * 2)  # one control, and one standard run for both sizes
    assert {(j.threads, j.megabytes(), j.minutes(), j.group) for j in runs} == {(4, 9000, 3, None)}


def test_a_command_costs_its_runtime_in_minutes():
    control = planned(runtime=3).jobs[f"{RESULTS}/runs/control.0.nc"]
    assert control.seconds == pytest.approx(180, abs=2)
    assert control.step.request.command_minutes == 3
    assert planned().steps[control.output].request.command_minutes is None


def test_an_increment_gives_what_the_perturbed_start_does(caplog):
    expected = errors(run(sizes=0.5))
    ring.write("d.nc", ring.read("b.nc")["x"] - ring.read("a.nc")["x"], first=0)
    found = errors(run(sizes=0.5, perturbed_start=None, increment="d.nc"))
    assert found == pytest.approx(expected, abs=1e-13) and "Warning" not in caplog.text
    ring.write("d.nc", 1.01 * ring.read("a.nc")["x"])
    run(perturbed_start=None, increment="d.nc", runs="standard")
    assert "The `increment` of shear, x is much like the start itself" in caplog.text


def with_salt(*paths):
    for path in paths:
        with Dataset(path, "r+") as file:
            file.createVariable("salt", "f8", ["time", "site"])[:] = 35
            file["x"].checksum = file["salt"].checksum = file.md5_checksum = "8948FCDFB62AA35C"


@pytest.mark.parametrize(
    ("changes", "salt", "is_named"),
    [
        ({}, 35, True),
        ({"variables": {"x": 1, "salt": 0}}, 0, False),
        ({"ignore": "salt"}, 35, False),
    ],
)
def test_a_constant_field_that_reaches_the_tangent_whole_is_named(caplog, changes, salt, is_named):
    with_salt("a.nc", "b.nc")
    seen = []
    run(after=lambda *files: seen.append(ring.read(files[-2])) or 0, runs="standard", **changes)
    assert (seen[-1]["salt"] == salt).all()
    assert ("whole values, and not zero: salt. If" in caplog.text) == is_named


def test_a_large_floor_is_a_warning_that_names_the_suspects(caplog):
    def takes_the_forcing_for_an_increment(*files):
        if len(files) == 3:
            ring.write(files[-1], ring.read(files[-1])["x"] + ring.read(files[1])["forcing"], 100)
        return 0

    run(after=takes_the_forcing_for_an_increment, runs="standard", floor_size=None)
    assert re.search("set-up is probably wrong.*whole values of forcing", caplog.text)
    assert "Real TL codes" not in netcdf.read(f"{RESULTS}/diagnostics/floor.nc").comment


def test_only_what_is_altered_loses_its_checksum():
    with_salt("a.nc", "b.nc")
    starts = Starts("a.nc", ["x"], {}, perturbed_start="b.nc")
    starts.write_start(0.5, Path("half.nc"))
    with Dataset("half.nc") as file:
        assert [each.ncattrs() for each in (file, file["x"], file["salt"])] == [
            [],
            [],
            ["checksum"],
        ]


@pytest.mark.parametrize(
    ("start", "output", "begins_with_start", "lead", "is_doubted"),
    [
        ([0], [4, 5, 6], False, 4, False),
        ([0], [0, 1, 2], True, 0, False),
        ([0], [100, 101], True, 0, False),  # a namelist sets the clock
        ([-0.01, 0], [1, 2], False, 1, True),
        ([-0.01, 0], [0, 1], True, 0, False),
        ([50], [1, 2], False, 0, True),
        (None, [1, 2], False, 0, True),
        (None, [0, 1], True, 0, False),
    ],
)
def test_lead_times_count_from_the_start(start, output, begins_with_start, lead, is_doubted):
    def write(path, days, values):
        time = "time", np.array(days or [0], float), {"units": "days since 2000-01-01"}
        data = xr.Dataset({"h": (("time", "x"), values)}, {"time": time})
        (data if days else data.squeeze(drop=True)).to_netcdf(path)

    h = np.linspace(1, 2, 6) * np.ones((len(start or [0]), 1))
    write("a.nc", start, h)
    write("b.nc", start, h + 1)
    write("run.nc", output, [h[0] * 1.1 ** (k + 1 - begins_with_start) for k in range(len(output))])
    starts = Starts("a.nc", ["h"], {}, perturbed_start="b.nc")
    found = first_lead_time(starts, read_run(Path("run.nc"), starts.reading))
    assert (found.time, "first_lead_time" in found.doubt) == (lead, is_doubted)


def test_a_run_is_repeated_only_if_what_its_command_reads_has_changed():
    def launches(**changes):
        made = []
        run(after=lambda *files: made.append(files[-1].parts[-3].split(".")[0]) or 0, **changes)
        return sorted(made)

    assert launches() == ["control", "optimal", "perturbed", "standard"]
    Path("a.nc").rename("moved.nc")
    changes = {"start": "moved.nc", "variables": {"x": 1, "shear": 0, "forcing": 0}}
    assert launches(**changes) == ["optimal", "standard"]  # whose forcing is now zero
    with Dataset(f"{RESULTS}/runs/standard.0.nc", "r+") as file:
        file["x"][3] = 0
    assert launches(**changes) == ["standard"]


def test_a_large_file_is_known_by_its_content():
    def stamp():
        return planned(data="large").steps[f"{RESULTS}/runs/control.0.nc"].stamp

    Path("large").write_bytes(bytes(5_000_000))
    before = stamp()
    os.utime("large", (0, 0))
    assert stamp() == before
    Path("large").write_bytes(bytes(4_999_999) + b"1")
    os.utime("large", (0, 0))
    assert stamp() != before


def test_a_script_is_watched_after_a_here_document_with_an_apostrophe():
    Path("run.sh").write_text("1")
    command = "cat > nml <<EOF\nit's '{start}'\nEOF\n\"{here}\"/run.sh {output} > {here}/log.py"
    Path("log.py").touch()
    control = planned(nonlinear=command).steps[f"{RESULTS}/runs/control.0.nc"]
    assert sorted(control.reads) == ["a.nc", "run.sh"]


def test_the_taylor_panel_gives_the_slope_of_a_right_tangent_and_none_for_round_off():
    run(sizes=[0.01, 0.1, 1])
    results = [netcdf.read(f"{RESULTS}/diagnostics/indices.size{s}.nc") for s in (0.01, 0.1, 1)]
    (ax,) = (ax for ax in comparison_figure(results).axes if "Size" in ax.get_xlabel())
    standard, optimal = ax.get_legend_handles_labels()[1]
    assert float(standard.removeprefix("Slope ")) == pytest.approx(1, abs=0.02)
    assert optimal == "Round-off"


def test_the_runs_of_a_release_without_receipts_are_known_by_its_stamps():
    for name in "a.nc", "b.nc":
        shutil.copy(ROOT / "tests/released/bca9a81/inputs" / name, name)
    steps = planned(runs="relinearized").steps
    assert (
        released_stamp(steps[f"{RESULTS}/runs/relinearized2.size1.0.nc"], {}) == "b7b54b5824cd8882"
    )
    # Such an output gets a receipt with its job's stamp, and is kept if it is of any use.
    control = steps[f"{RESULTS}/runs/control.0.nc"]
    for spoilt, launches in (False, []), (True, [0]):
        Path(control.output).parent.mkdir(parents=True, exist_ok=True)
        ring.write(control.output, np.full((2, ring.SIZE), np.nan if spoilt else 1))
        receipts.keep(Path(control.output), control.stamp)
        made = []
        run(control.output, lambda *_, made=made: made.append(0) or 0, runs="relinearized")
        assert made == launches
