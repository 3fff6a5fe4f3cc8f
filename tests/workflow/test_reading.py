"""The closing words, the page and Snakemake's report."""

import html
import os
import pty
import re
import shlex
from collections import Counter
from contextlib import suppress

import pytest

from page import page
from tests.conftest import SCRIPTS
from tests.workflow.conftest import printed_by
from tests.workflow.test_outputs import rows
from tlpipe.plan.captions import describe


def test_all_ends_with_the_counts_even_with_nothing_to_do(finished):
    scored = rows(finished.results / "scorecard.csv")
    verdicts = Counter(row["verdict"] for row in scored if "Not counted" not in row["note"])
    counts = [verdicts.total(), *(verdicts[v] for v in ("reproduced", "differs", "untested"))]
    for printed in finished.printed, finished.snakemake("all"):
        *_, headline, _, where = printed.splitlines()
        assert list(map(int, re.findall(r"\d+", headline))) == counts
        assert str(finished.results / "index.html") in where
    assert "published claims" not in finished.snakemake("all", "--dry-run")


def test_the_page_shows_everything_and_needs_nothing_from_elsewhere(finished):
    text = (finished.results / "index.html").read_text()
    links = {link for link in re.findall(r'(?:src|href)="([^#"]+)"', text) if link != "data:,"}
    made = [*finished.results.glob("figures/*"), *finished.results.glob("**/*.csv")]
    assert {finished.results / link for link in links} == set(made)
    assert not re.search(r"://|<script|@import", text)
    assert text.index("published claims") < text.index("<img") < text.index('class="claims"')
    sections = dict(re.findall(r'<section id="(\w+)">(.*?)</section>', text, re.S))
    assert all(f'href="#{target}"' in text for target in sections)
    for claim in rows(finished.root / "config" / "published.csv"):
        assert f'id="{claim["id"]}"' in sections[claim["figure"]]


def test_the_command_on_the_page_remakes_its_figure(finished):
    text = (finished.results / "index.html").read_text()
    (command,) = re.findall(r"<code>(snakemake stappers2012_figB3 .*)</code>", text)
    figure = finished.results / "figures" / "stappers2012_figB3.png"
    before = figure.read_bytes()
    figure.unlink()
    assert "2/2 stappers2012_figB3" in printed_by(
        finished.start("-m", *shlex.split(html.unescape(command)))
    )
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
    script = next(SCRIPTS.rglob(f"{target}.py"), SCRIPTS / "models" / "model_page.py")
    found = describe(target, note, script)
    assert found.source.endswith(source)
    assert found.basis == basis


def test_words_from_a_config_stay_text(finished):
    attack = "</code><script>{{ 7 * 7 }}"
    about = describe("thesis_table4_1", "", SCRIPTS / "thesis" / "thesis_table4_1.py")
    file = finished.results / "tables" / "thesis_table4_1.csv"
    scorecard = finished.results / "scorecard.csv"
    published = rows(finished.root / "config" / "published.csv")
    text = page([file], scorecard, [vars(about) | {"command": attack, "tables": []}], published)
    assert html.escape(attack) in text
    assert "<script" not in text


def test_snakemakes_report(finished, tmp_path):
    finished.snakemake("all", "--report", tmp_path / "report.html")
    text = (tmp_path / "report.html").read_text()
    assert "Source: Tanguay et al. (1997), Fig. 7." in text
    assert "scorecard.csv" in text


def test_the_report_of_a_single_figure(finished, tmp_path):
    printed = finished.snakemake("stappers2012_fig3", "--report", tmp_path / "report.html")
    assert "error" not in printed.lower()
    assert "Fig. 3." in (tmp_path / "report.html").read_text()


def test_in_a_pipe_there_is_about_a_line_for_each_job_and_each_has_its_benchmark(finished):
    done = re.findall(r"^\[[\d:]+\] \d+/\d+ \w+: (\S+)", finished.printed, re.M)
    assert len(done) > 150
    assert len(finished.printed.splitlines()) < len(done) + 15
    for path in done:
        table = finished.results / "benchmarks" / f"{path.removeprefix('results/')}.tsv"
        assert table.read_text().split("\t")[:3] == ["s", "h:m:s", "max_rss"]


def test_in_a_terminal_there_are_bars_and_an_error_stays_readable(checkout, tmp_path):
    ours, theirs = pty.openpty()
    arguments = "stappers2012_figB2", "stappers2012_fig3", "--config", "lorenz96={forcing: 1000}"
    options = {"work": tmp_path, "environment": {"TERM": "xterm"}, "stdout": theirs}
    process, shown = checkout.start_snakemake(*arguments, **options), b""
    os.close(theirs)
    with suppress(OSError):
        while more := os.read(ours, 10_000):
            shown += more
    assert process.wait() == 1
    text = re.sub(r"\x1b\[[\d;?]*\w", "", shown.decode())
    assert re.search(r"All jobs +[━╸╺ ]+ \d+/10", text)
    assert re.search(r"\d s  l96_forward/trajectory.nc", text)
    assert re.search(r"Error: During the spin-up, Lorenz96 blew up .* Shorten dt", text)
