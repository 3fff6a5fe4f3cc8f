"""As a module of another workflow."""

import os
import re

import pytest

from tlpipe import netcdf

HOST = """
rule mine:
    output: "results/figures/mine.png"
    shell: "env > {{output}}"

module tlpipe:
    snakefile: "{root}/Snakefile"
    {options}

{uses}

rule theirs:
    output: "results/figures/{{name}}.png"
    wildcard_constraints: name="other"
    shell: "echo other > {{output}}"
"""
EVERY_RULE = "use rule * from tlpipe as tl_*"
CONTROL = "results/experiments/l96_propagator/trajectory.nc"
OURS = "HDF5|MALLOC|TLPIPE|JAX|NUMBA"
SMALL = 'config: {"stappers2012": {"l96_propagator": {"members": 2, "length": 0.1}}}'


@pytest.fixture
def host(checkout, tmp_path):
    def run(options, *arguments, uses=EVERY_RULE):
        text = HOST.format(root=checkout.root, options=options, uses=uses)
        (tmp_path / "Snakefile").write_text(text)
        common = "-s", tmp_path / "Snakefile", "-d", tmp_path, "--cores", "2"
        return checkout.command(*common, *arguments)

    return run


def test_the_host_keeps_its_default_target_its_config_and_its_own_figures(host, tmp_path):
    (tmp_path / "config").mkdir()
    (tmp_path / "config" / "config.yaml").write_text("samples: [a, b]")
    host("", "--config", "samples=[c]", "--logger", "tlpipe")
    inherited = re.findall(r"^(\w+)=", (tmp_path / "results/figures/mine.png").read_text(), re.M)
    assert not [name for name in set(inherited) - set(os.environ) if re.match(OURS, name)]
    assert [path.name for path in tmp_path.glob("results/*/*")] == ["mine.png"]
    host("", "results/figures/other.png")
    assert (tmp_path / "results/figures/other.png").read_text() == "other\n"


def test_with_a_prefix_all_files_lie_under_it(host, tmp_path):
    options = f'prefix: "tl"\n    {SMALL}'
    host(options, "tl_stappers2012_fig6", "tl_thesis_table4_1")
    assert (tmp_path / "tl/results/figures/stappers2012_fig6.pdf").exists()
    assert {path.name for path in tmp_path.glob("[!.]*")} == {"Snakefile", "tl"}
    assert "Nothing to be done" in host(options, "tl_stappers2012_fig6")
    printed = host(options, "tl_all", "-n", "--set-resources", "tl_linear_integration:runtime=777")
    files = ", ".join(re.findall(r"^    (?:input|output|log|benchmark): (.*)", printed, re.M))
    assert all(file.startswith("tl/") for file in files.split(", "))
    assert re.search(r"rule tl_quadrature:\n(    .*\n)*    resources: .*runtime=777", printed)


def test_the_hosts_command_line_reaches_our_own_keys(host):
    printed = host("", "tl_all", "-n", "--config", "samples=[c]", "jobs={members: 25}")
    assert "rule tl_part:" in printed


CHECKPOINT = f"""{EVERY_RULE}

checkpoint choose:
    output: "chosen"
    shell: "touch {{output}}"

rule copy:
    input: lambda wildcards: checkpoints.choose.get() and "{CONTROL}"
    output: "copy.nc"
    shell: "cp {{input}} {{output}}"

use rule trajectory from tlpipe as tl_trajectory with:
    resources: mem_mb=1234
"""


def test_a_changed_rule_and_a_damaged_file_behind_a_checkpoint(host, tmp_path):
    assert "Traceback" not in host(SMALL, CONTROL, uses=CHECKPOINT)
    os.truncate(tmp_path / CONTROL, 5000)
    assert f"{CONTROL} is truncated" in host(SMALL, "copy.nc", uses=CHECKPOINT)
    assert netcdf.read(tmp_path / "copy.nc").sizes["member"] == 2


@pytest.mark.parametrize(
    ("uses", "there", "absent"),
    [
        ("use rule quadrature from tlpipe as only", "only", "linear_integration"),
        ("use rule * from tlpipe exclude linear_integration", "quadrature", "linear_integration"),
    ],
)
def test_a_rule_can_be_taken_without_the_one_that_it_inherits_from(host, uses, there, absent):
    listed = re.findall(r"^\w+", host(SMALL, "--list-rules", uses=uses), re.M)
    assert there in listed
    assert absent not in listed
