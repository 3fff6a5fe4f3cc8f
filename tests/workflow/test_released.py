"""What worked with the releases. tests/released has their names and files."""

import re
import shutil
import sys

import pytest
import xarray as xr

from tests.conftest import ROOT
from tests.released.names import names
from tests.support.plans import given, make, plan
from tests.workflow.conftest import Project
from tlpipe import netcdf
from tlpipe.storage.files import read_csv

RELEASED = ROOT / "tests" / "released"
RESULTS = sorted(path.relative_to(RELEASED) for path in RELEASED.glob("l96_forward/**/*.nc"))
TESTS_OWN = r"first_|(tangent|adjoint)_(?!right)|taylor_|error_ma|linearity"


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
        # The tolerance is for other processors.
        xr.testing.assert_allclose(now[list(then)], then, rtol=1e-6, atol=1e-9)
    printed = snakemake(folder, *arguments, "-n", "--forcerun", "linear_integration")
    assert re.search(r"rule relinearization:\n(    .*\n)*    reason: Forced", printed)


def test_its_rules_are_all_there(folder):
    listed = {line.split()[0] for line in snakemake(folder, "--list-rules").splitlines() if line}
    released = set((RELEASED / "rules.txt").read_text().split())
    assert {"linear_integration", "linear_regimes"} < released <= listed


def test_its_names_arguments_and_config_keys_are_all_there():
    released = set((RELEASED / "names.txt").read_text().split())
    assert "methods.relinearize(2:iterations)" in released
    assert released - set(names()) == set()


@pytest.mark.parametrize(("commit", "count"), [("6bfa00c", 5), ("bca9a81", 6)])
def test_later_releases_results_open_and_come_out_the_same_today(
    tmp_path, monkeypatch, commit, count
):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHON", sys.executable)
    release = RELEASED / commit
    shutil.copytree(release, ".", ignore=shutil.ignore_patterns("results"), dirs_exist_ok=True)
    shutil.copytree(ROOT / "examples", "examples")
    shutil.copy(ROOT / "tests" / "support" / "ring.py", ".")
    planned = plan((release / "config.yaml").read_text())
    stored = [str(p.relative_to(release)) for p in release.glob("results/**/*") if p.is_file()]
    assert len(stored) == count
    needed = {path for output in stored for path in planned.steps[output].lineage}
    for path, job in planned.jobs.items():
        if job.step.output in needed:
            make(given(planned, path))
    for path in stored:
        if path.endswith(".csv"):
            for then, now in zip(read_csv(release / path), read_csv(tmp_path / path), strict=True):
                assert then.items() <= now.items()
            continue
        then, now = netcdf.read(release / path), netcdf.read(path)
        assert set(then.variables) <= set(now.variables)
        assert all(now[name].dims == then[name].dims for name in then)
        # The tests of derivatives draw other vectors, but must come to the same verdicts.
        for name in (name for name in then if not re.match(TESTS_OWN, name)):
            xr.testing.assert_allclose(now[name], then[name], rtol=1e-6, atol=1e-9)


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


@pytest.mark.parametrize(
    ("timing_limit", "rule", "count"), [(0, "linear_regimes", 8), (300, "whole_assessment", 1)]
)
def test_the_manuals_request_reaches_the_linear_runs_of_a_users_model(
    folder, timing_limit, rule, count
):
    model = {"file": str(ROOT / "examples" / "on_off_switch.py"), "timing_limit": timing_limit}
    request = "--set-resources", "linear_integration:runtime=600", "diagnostic:mem_mb=9000"
    printed = snakemake(folder, "model_m", "-n", *request, "--config", f"models={ {'m': model} }")
    jobs = re.findall(rf"rule {rule}:\n(?:    .*\n)*    resources: (.*)", printed)
    assert len(jobs) == count
    for asked in jobs:
        assert {"runtime=600", "mem_mb=9000"} <= set(asked.split(", "))


def test_its_config_still_holds_the_published_settings():
    planned = plan((RELEASED / "folder/config/config.yaml").read_text())
    modified = [path for path, step in planned.steps.items() if step.modified]
    # One experiment of our own has other defaults today. No claim rests on it.
    ours = "qg_long_window|extensions_relinearization|index.html"
    assert [path for path in modified if not re.search(ours, path)] == []
