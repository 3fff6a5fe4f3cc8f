"""What worked with the release of format version 1. tests/released has the files that it wrote."""

import re
import shutil

import pytest
import xarray as xr

from tests.conftest import ROOT
from tests.workflow.conftest import Project
from tlpipe import netcdf

RELEASED = ROOT / "tests" / "released"
RESULTS = sorted(path.relative_to(RELEASED) for path in RELEASED.rglob("*.nc"))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """As its `tlpipe init` laid it out."""
    root = tmp_path_factory.mktemp("released")
    shutil.copytree(RELEASED / "folder", root, dirs_exist_ok=True)
    return root


def snakemake(folder, *arguments):
    return Project(folder).command(*arguments)


def test_its_results_open_and_come_out_the_same_today(folder):
    experiments = folder / "results" / "experiments"
    shutil.copytree(RELEASED / "l96_forward", experiments / "l96_forward")
    arguments = "stappers2012_fig3", "--configfile", RELEASED / "small.yaml"
    snakemake(folder, *arguments, "--cores", "2")
    assert len(RESULTS) == 6
    for path in RESULTS:
        then, now = netcdf.read(RELEASED / path), netcdf.read(experiments / path)
        assert then.format_version == 1
        assert set(now.attrs) - set(then.attrs) == {"stamp"}
        xr.testing.assert_allclose(now, then, rtol=1e-6, atol=1e-9)  # for other processors
    printed = snakemake(folder, *arguments, "-n", "--forcerun", "linear_integration")
    assert re.search(r"rule relinearization:\n(    .*\n)*    reason: Forced", printed)


def test_its_rules_are_all_there(folder):
    listed = {line.split()[0] for line in snakemake(folder, "--list-rules").splitlines() if line}
    assert listed >= set((RELEASED / "rules.txt").read_text().split())


@pytest.mark.parametrize(
    ("rule", "files"),
    [
        ("linear_integration", r"/linear/"),
        ("trajectory", r"/trajectory\.nc"),
        ("diagnostic", r"/diagnostics/"),
    ],
)
def test_an_option_that_names_a_rule_reaches_the_jobs_that_it_did(folder, rule, files):
    arguments = "-n", "--set-resources", f"{rule}:mem_mb=16000", "--config", "jobs={members: 25}"
    printed = snakemake(folder, *arguments)
    asked = dict(
        re.findall(r"output: (\S+).*\n(?:    .*\n)*?    resources: .*mem_mb=(\d+)", printed)
    )
    assert "results/index.html" in asked  # with no target, it is `all`
    reached = {path for path, megabytes in asked.items() if megabytes == "16000"}
    assert reached == {path for path in asked if re.search(files, path)}


def test_until_and_omit_from_reach_them_too(folder):
    printed = snakemake(folder, "thesis_fig4_1", "-n", "--until", "linear_integration")
    assert "linear/quadrature.nc" in printed
    assert "indices/" not in printed
    printed = snakemake(folder, "stappers2012_fig3", "-n", "--omit-from", "linear_integration")
    assert "l96_forward/linear/" not in printed


def test_the_manuals_request_reaches_the_linear_runs_of_a_users_model(folder):
    entry = f"models={{mine: {{file: {ROOT / 'examples' / 'on_off_switch.py'}}}}}"
    request = "--set-resources", "linear_integration:runtime=600", "diagnostic:mem_mb=9000"
    printed = snakemake(folder, "model_mine", "-n", *request, "--config", entry)
    (asked,) = re.findall(r"rule linear_regimes:\n(?:    .*\n)*    resources: (.*)", printed)
    assert {"runtime=600", "mem_mb=9000"} <= set(asked.split(", "))
