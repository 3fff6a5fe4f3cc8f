"""A user's program and its files, through the config alone."""

import os
import re
import shlex
import shutil
import subprocess
import sys

import numpy as np
import pytest
import xarray as xr
import yaml

from tests.conftest import ROOT
from tests.support import ring
from tests.workflow.conftest import Project
from tests.workflow.test_outputs import assert_follows_cf
from tests.workflow.test_schedulers import require
from tlpipe.cli import main
from tlpipe.storage.files import read_csv


@pytest.mark.slow
def test_a_program_where_paths_have_spaces_quotes_and_dollars(checkout, tmp_path):
    work, start = tmp_path / "it's $HOME", 'a "start" $1.nc'
    work.mkdir()
    shutil.copy(ring.__file__, work)
    X, x = np.random.default_rng(0).normal(2, 3, (2, ring.SIZE))
    ring.write(work / start, [X])
    ring.write(work / "b.nc", [X + x])
    program = f"echo >> {{here}}/launches; {shlex.quote(sys.executable)} {{here}}/ring.py 8"
    entry = {
        "nonlinear": f"{program} {{start}} {{output}}",
        "tangent": f"{program} {{trajectory}} {{perturbation}} {{output}}",
        "start": start,
        "perturbed_start": "b.nc",
        "variables": ["x", "shear"],
        "runs": ["optimal"],
        "floor_size": 0,
    }
    (config := tmp_path / "ring.yaml").write_text(yaml.safe_dump({"programs": {"ring": entry}}))
    arguments = "program_ring", "--cores", "2", "--directory", work, "--configfile", config
    checkout.command(*arguments)
    rows = read_csv(work / "results/tables/program_ring.csv")
    assert len(rows) == 3 * 9
    assert max(float(row["relative_error"]) for row in rows) < 1e-13
    assert (work / "results/figures/program_ring.png").exists()
    indices = work / "results/experiments/program_ring/diagnostics/indices.size1.nc"
    assert_follows_cf([indices] * 11, tmp_path)
    os.utime(work / start)
    assert "Nothing to be done" in checkout.command(*arguments, "--dry-run")

    # An upgrade that leaves the inputs alone repeats the job, but not its command. Forcing does.
    control = "results/experiments/program_ring/runs/control.0.nc"
    with checkout.edited("src/tlpipe/programs/runs.py"):
        assert "control.0.nc" in checkout.command(control, *arguments[1:])
        assert len((work / "launches").read_text()) == 3
        checkout.command(control, *arguments[1:], "--force")
        assert len((work / "launches").read_text()) == 4


@pytest.mark.slow
def test_a_comparison_says_how_it_reads_and_its_names_stay_text(checkout, tmp_path):
    X, x = np.random.default_rng(0).normal(size=(2, 3, 2, 4, 6))
    grid = {"time": [0.0, 1, 2], "z$_$": [5.0, 50], "lat": [0.0, 20, 40, 60], "lon": range(6)}
    for name, values in {"c_{exp}": X, "p_<exp>": X + x, "l_$EXP": 0.9 * x}.items():
        fields = {"all": ([*grid], values), "a$_$": ([*grid], 2 * values, {"units": "$_$"})}
        for tile in 0, 1:
            part = xr.Dataset(fields, grid).isel(lon=slice(3 * tile, 3 * tile + 3))
            part.to_netcdf(tmp_path / f"{name}.{tile}.nc")
    entry = {"control": "c_{exp}.*", "perturbed": "p_<exp>.*", "linear": {"$A_$B": "l_$EXP.*"}}
    entry["show"] = "a$_$"
    (config := tmp_path / "a.yaml").write_text(yaml.safe_dump({"comparisons": {"a": entry}}))
    arguments = "comparison_a", "--cores", "1", "--directory", tmp_path, "--configfile", config
    assert "2 tiles joined by their coordinates" in checkout.command(*arguments)
    rows = read_csv(tmp_path / "results/tables/comparison_a.csv")
    assert {(row["run"], row["variable"], row["relative_error"]) for row in rows} == {
        ("$A_$B", name, "0.1") for name in ("all", "all (variable)", "a$_$")
    }
    assert "Nothing to be done" in checkout.command(*arguments, "--dry-run")


@pytest.mark.slow
def test_the_fortran_example_as_the_manual_runs_it(tmp_path):
    require("gfortran", "nf-config")
    main(["init", str(tmp_path)])
    manual = (ROOT / "docs" / "programs.md").read_text()
    build, command = re.search(r"    (\S+/build.sh)\n    snakemake (.*)", manual).groups()
    subprocess.run([tmp_path / build], check=True)
    assert "Warning" not in Project(tmp_path).command(*command.split())

    def table(name):
        return read_csv(tmp_path / f"results/tables/program_jets{name}.csv")

    def errors(name):
        rows = (row for row in table(name) if row["variable"] == "all")
        return {(row["run"], float(row["size"])): float(row["relative_error"]) for row in rows}

    coded, bare = errors(""), errors("_bare")
    for run in "standard", "optimal":
        assert f"| `{run}` | {coded[run, 1]:.3f} | {bare[run, 1]:.3f} |" in manual
        assert bare[run, 1] == pytest.approx(coded[run, 1], rel=1e-3)
    assert coded["floor", 1e-4] == pytest.approx(coded["standard", 0.1] / 1000, rel=0.05)
    assert [row["verdict"] for row in table("_adjoint")] == ["right"]
    small = [float(row["relative_error"]) for row in table("_sensitivity") if row["size"] == "0.1"]
    assert len(small) == 3 and small == sorted(small, reverse=True)
    assert [row["converged"] for row in table("_singular_values")] == ["True"] * 3
    assert len(list(tmp_path.glob("results/figures/*.png"))) == 4
    results = list(tmp_path.glob("results/experiments/program_jets/diagnostics/*.nc"))
    assert_follows_cf(2 * results, tmp_path)
