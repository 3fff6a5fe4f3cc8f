"""The closing words, the page and Snakemake's report."""

import html
import re
import shlex
from collections import Counter

import pytest

from tests.workflow.conftest import printed_by
from tests.workflow.test_outputs import rows
from tlpipe.report.captions import describe, template
from tlpipe.report.page import page


def test_all_ends_with_the_counts_even_with_nothing_to_do(finished):
    verdicts = Counter(row["verdict"] for row in rows(finished.results / "scorecard.csv"))
    for printed in finished.printed, finished.snakemake("all"):
        *_, counts, where = printed.splitlines()
        assert (
            "{reproduced} reproduced, {differs} differ, {untested} un".format(**verdicts) in counts
        )
        assert str(finished.results / "index.html") in where
    assert "published claims" not in finished.snakemake("all", "--dry-run")


def test_the_page_shows_everything_and_needs_nothing_from_elsewhere(finished):
    text = (finished.results / "index.html").read_text()
    links = {link for link in re.findall(r'(?:src|href)="([^#"]+)"', text) if link != "data:,"}
    made = [*finished.results.glob("figures/*"), *finished.results.glob("**/*.csv")]
    assert {finished.results / link for link in links} == set(made)
    assert not re.search(r"://|<script|@import", text)
    assert all(row["id"] in text for row in rows(finished.results / "scorecard.csv"))


def test_the_command_on_the_page_remakes_its_figure(finished):
    text = (finished.results / "index.html").read_text()
    (command,) = re.findall(r"<code>(snakemake stappers2012_figB3 .*)</code>", text)
    figure = finished.results / "figures" / "stappers2012_figB3.png"
    before = figure.read_bytes()
    figure.unlink()
    assert "2 of 2 steps" in printed_by(finished.start("-m", *shlex.split(html.unescape(command))))
    assert figure.read_bytes() == before


@pytest.mark.parametrize(
    ("target", "note", "source", "basis"),
    [
        ("stappers2012_figA1", "Stand-in for it.", "(2012), Fig. A.1", "stand-in"),
        ("thesis_table4_1", "", "thesis, Table 4.1", "as published"),
        ("tanguay1997_fig10", "Stand-in. Modified: so.", "(1997), Fig. 10", "stand-in, modified"),
        ("thesis_fig2_10", "Modified: so.", "thesis, Fig. 2.10", "modified"),
        ("model_fig1", "", "none of the publications", "our own"),
    ],
)
def test_source_and_basis(target, note, source, basis):
    found = describe(target, note)
    assert found.source.endswith(source)
    assert found.basis == basis


def test_words_from_a_config_stay_text(finished):
    attack = "</code><script>{{ 7 * 7 }}"
    item = vars(describe("thesis_table4_1", "")) | {"command": attack}
    item["file"] = finished.results / "tables" / "thesis_table4_1.csv"
    text = page([item], finished.results / "scorecard.csv", [], template())
    assert html.escape(attack) in text
    assert "<script" not in text


def test_snakemakes_report(finished, tmp_path):
    finished.snakemake("all", "--report", tmp_path / "report.html")
    text = (tmp_path / "report.html").read_text()
    assert "Source: Tanguay et al. (1997), Fig. 7." in text
    assert "scorecard.csv" in text
