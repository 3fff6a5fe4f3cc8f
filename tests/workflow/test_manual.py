"""The manual's commands, as dry runs in a directory laid out as it says."""

import re
import shlex
import shutil
from importlib.util import find_spec

import pytest

from tests.conftest import ROOT
from tests.support.atmospheres import analyses
from tests.test_docs import PAGES
from tests.workflow.conftest import Project
from tlpipe.cli import main

TEXT = "\n".join(page.read_text() for page in PAGES)
# Those with options, less the ones that other tests or .ci/run try in full.
COMMANDS = sorted(
    command
    for command in set(map(str.strip, re.findall(r"snakemake ([^`#\n]*--[^`#\n]*)", TEXT)))
    if not re.search("--report|--lint|--rulegraph|experiment_emulators|program_jets", command)
)


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    root = tmp_path_factory.mktemp("manual")
    main(["init", str(root)])
    (root / "era5").mkdir()
    analyses(30).to_netcdf(root / "era5" / "2007-08-15.nc")
    (root / "gfs").mkdir()
    shutil.copy(root / "era5" / "2007-08-15.nc", root / "gfs" / "gfs.nc")
    (root / "mine.yaml").write_text(re.findall(r"```yaml\n(models:.*?)```", TEXT, re.S)[0])
    shutil.copy(root / "examples" / "on_off_switch.py", root / "my_model.py")
    return Project(root)


@pytest.mark.parametrize("command", COMMANDS)
def test_a_command_plans_its_jobs(project, command):
    if "slurm" in command and not find_spec("snakemake_executor_plugin_slurm"):
        pytest.skip("the `cluster` extra is not installed")
    printed = project.command("--dry-run", *shlex.split(command))
    assert ("stappers2012_fig3" if "--list" in command else "This was a dry-run") in printed


def test_the_rule_graph_is_the_real_one(project):
    printed = project.command("all", "--rulegraph", "mermaid-js")
    names = dict(re.findall(r"(id\d+)\[(\w+)\]", printed))
    real = {(names[a], names[b]) for a, b in re.findall(r"(id\d+) --> (id\d+)", printed) if a != b}
    lines = re.findall(r"(\w+) --> (.*)", (ROOT / "docs" / "architecture.md").read_text())
    assert {(start, end) for start, ends in lines for end in ends.split(" & ")} <= real
    chain = re.findall(r"^rule (\w+):", (ROOT / "workflow/rules/chain.smk").read_text(), re.M)
    not_in_all = {"part", "program_run", "whole_assessment"}
    assert {start for start, _ in lines} >= set(chain) - not_in_all


@pytest.mark.slow
def test_the_pictures_of_the_ideas_are_drawn(project):
    project.command("ideas", "--cores", "2")
    drawn = {path.name for path in project.root.glob("results/figures/ideas_*.png")}
    assert drawn == set(re.findall(r"pictures/(ideas_\w+.png)", TEXT))


@pytest.mark.parametrize("timing_limit", [0, 300], ids=["a job for each step", "one job"])
def test_one_rule_makes_each_file_when_a_model_and_an_experiment_have_like_names(
    project, timing_limit
):
    model = {"file": "my_model.py", "timing_limit": timing_limit}
    arguments = "--configfile", "sweep.yaml", "--config", f"models={ {'m': model} }"
    printed = project.command("model_m", "experiment_mine", "-n", *arguments)
    assert ("rule whole_assessment" in printed) == bool(timing_limit)
    assert printed.count("/diagnostics/sweep.nc") > 2 and "Traceback" not in printed
