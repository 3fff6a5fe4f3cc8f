"""The steps of the real plan, run in this process, on a program whose step is quadratic."""

import shlex
import subprocess
import sys
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
import yaml
from hypothesis import given as for_any
from hypothesis import strategies as st

from tests.support import ring
from tests.support.plans import given, make, plan
from tlpipe import netcdf
from tlpipe.errors import InputError
from tlpipe.programs import commands
from tlpipe.programs.commands import RunError, filled, run_command
from tlpipe.storage.files import read_csv

RESULTS = "results/experiments/program_ring"


def write_starts(kind="f8"):
    rng = np.random.default_rng(0)
    X, x = rng.normal(2, 3, ring.SIZE), rng.normal(0, 2, ring.SIZE)
    ring.write("a.nc", [X], first=100, kind=kind)
    ring.write("b.nc", [X + x], first=107, kind=kind)  # its time is not used


@pytest.fixture(autouse=True)
def work(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_starts()


def planned(steps=8, **changes):
    entry = {
        "nonlinear": f"ring {steps} {{start}} {{output}}",
        "tangent": f"ring {steps} {{trajectory}} {{perturbation}} {{output}}",
        "start": "a.nc",
        "perturbed_start": "b.nc",
        "variables": {"x": 1, "shear": 0},
        "floor_size": 0,
    }
    return plan(yaml.safe_dump({"programs": {"ring": entry | changes}}))


def run(target="results/tables/program_ring.csv", after=lambda *files: 0, **changes):
    """A table's rows. `after` may spoil what the program wrote, and gives its status."""

    def in_this_process(command, cwd, stdout, **_):
        assert not list(cwd.iterdir())
        _, steps, *inputs, output = shlex.split(command[-1])
        ring.main(steps, *inputs, output=output)
        stdout.write(b"the last line")
        return subprocess.CompletedProcess(command, after(*map(Path, [*inputs, output])))

    whole = planned(**changes)
    with mock.patch.object(commands.subprocess, "run", in_this_process):
        for path in whole.steps[target].lineage:
            make(given(whole, path))
    return read_csv(Path(target))


def errors(rows):
    """At the last time, by size, run and iteration."""
    return {
        (float(row["size"]), row["run"], int(row["iteration"])): float(row["relative_error"])
        for row in rows
        if row["variable"] == "all"
    }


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


@for_any(st.text(" '\"$`\\{}*;&a\n", min_size=1), st.sampled_from(["", "'", '"']))
def test_a_path_stays_one_word_however_the_command_quotes_it(path, quote):
    line = filled(f"printf %s: {quote}{{here}}/x{quote} '{{print}}'", {"here": path})
    printed = subprocess.run(["bash", "-c", line], capture_output=True, text=True, check=True)
    assert printed.stdout == f"{path}/x:{{print}}:"


def test_a_command_gets_its_threads_and_stops_at_its_first_failure():
    output = Path("out.nc")
    run_command("echo $OMP_NUM_THREADS {threads} > {output}", {}, Path.stat, output, 3)
    assert output.read_text() == "3 3\n"
    with pytest.raises(RunError, match=r"(?s)status 1.*\n    99$"):
        run_command(
            f"seq 99; false | cat; {sys.executable} -V > {{output}}", {}, Path.stat, output, 1
        )
