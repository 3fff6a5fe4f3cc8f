"""As a module of another workflow."""

import re

import pytest

HOST = """
rule mine:
    output: "results/figures/mine.png"
    shell: "echo mine > {{output}}"

module tlpipe:
    snakefile: "{root}/Snakefile"
    {options}

use rule * from tlpipe as tl_*

rule theirs:
    output: "results/figures/{{name}}.png"
    wildcard_constraints: name="other"
    shell: "echo other > {{output}}"
"""
SMALL = 'config: {"stappers2012": {"l96_propagator": {"members": 2, "length": 0.1}}}'


@pytest.fixture
def host(checkout, tmp_path):
    def run(options, *arguments):
        (tmp_path / "Snakefile").write_text(HOST.format(root=checkout.root, options=options))
        common = "-s", tmp_path / "Snakefile", "-d", tmp_path, "--cores", "2"
        return checkout.command(*common, *arguments)

    return run


def test_the_host_keeps_its_default_target_its_config_and_its_own_figures(host, tmp_path):
    (tmp_path / "config").mkdir()
    (tmp_path / "config" / "config.yaml").write_text("samples: [a, b]")
    host("")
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
