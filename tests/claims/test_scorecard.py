from functools import partial

import numpy as np
import pytest
import xarray as xr

from page import page
from score import scorecard
from tests.conftest import ROOT
from tlpipe.claims.published import rounds_to_print
from tlpipe.claims.regimes import regime
from tlpipe.claims.scorecard import agreement, score
from tlpipe.claims.summary import details, headline, with_claims
from tlpipe.claims.values import UntestedError, mean
from tlpipe.errors import InputError
from tlpipe.storage.files import read_csv, write_csv
from tlpipe.storage.home import CLAIMS

CLAIM = {
    "id": "c",
    "source": "s",
    "quantity": "q",
    "published": "2",
    "low": "1",
    "high": "3",
    "basis": "stand-in",
    "caveat": "Why.",
    "printed": "",
    "plus_minus": "",
    "borderline": "",
    "part_of": "",
    "figure": "",
}


def row(values, modified=False, claim=CLAIM, **where):
    data = xr.Dataset({"v": (("lead_time", "member"), [values])}, {"lead_time": [0.4]})
    return score(claim, modified, partial(mean, variable="v", **where), {"data": data}, True)


def similarity(*members):
    values = np.array(members, float).T[None]
    coords = {"iteration": [1], "lead_time": np.arange(len(members[0])) / 10}
    return xr.Dataset({"similarity": (("iteration", "lead_time", "member"), values)}, coords)


def test_verdicts():
    assert row([1.9, 2.1]).items() >= {"verdict": "reproduced", "measured": "2", "note": ""}.items()
    assert row([2.0, 4.0])["note"] == "Borderline: a limit is within two standard errors."
    differs = row([5.0, 7.0])
    assert (differs["verdict"], differs["basis"]) == ("differs", "stand-in")
    assert differs["note"] == "Above the accepted range by 3, or 3.0 standard errors. Why."
    modified = row([0.0], modified=True)
    assert modified["basis"] == "modified"
    assert modified["note"].startswith("Below the accepted range by 1. The settings differ")


@pytest.mark.parametrize(
    ("other", "words"),
    [
        (2.5, "gives 2.5, which is inside the range"),
        (9.0, "gives 9, which is outside the range"),
        (np.nan, "gives no value"),
    ],
)
def test_a_value_on_other_data_is_noted_and_moves_no_verdict(other, words):
    results = {"data": xr.Dataset({"v": 2.0}), "beside": xr.Dataset({"v": other})}
    results["beside"].attrs["series"] = "summer"
    scored = score(CLAIM, False, partial(mean, variable="v"), results, False)
    assert (scored["measured"], scored["verdict"]) == ("2", "reproduced")
    assert scored["note"] == f"The summer {words}."


@pytest.mark.parametrize(
    ("published", "plus_minus", "value", "error", "inside", "expected"),
    [
        ("0.3", "", 0.39, 0.012, True, "in range"),
        ("0.3", "", 0.39, 0.02, True, "as printed"),
        ("0.3", "", 0.35, 0, True, "as printed"),
        ("0.30", "", 0.31, 0, True, "in range"),
        ("0.05", "", 0.075, 0.0014, True, "in range"),
        ("152", "", 153, 0, True, "in range"),
        ("212", "3.8", 216, 0.2, True, "as printed"),
        ("4e-16", "", 4.4e-16, 0, True, "as printed"),
        ("2.9e-14", "", 3e-14, 0, True, "in range"),
        ("2", "", 1.07, 0, False, "outside"),
        ("0", "", 0.3, 0, False, "outside"),
        ("above 1", "", 3, 0, True, "as printed"),
        ("agrees", "", 0.5, 1, False, "outside"),
    ],
)
def test_agreement(published, plus_minus, value, error, inside, expected):
    claim = {
        "published": published.rstrip("0") or "0",
        "printed": published,
        "plus_minus": plus_minus,
    }
    assert agreement(claim, value, error, inside) == expected


def test_a_limit_that_cannot_be_passed_is_no_border():
    data, share = xr.Dataset({"v": ("member", [0.0, 0, 0, 1])}), partial(mean, variable="v")
    for low, note in ("0", ""), ("0.01", "Borderline"):
        assert score(CLAIM | {"low": low}, False, share, {"data": data}, True)["note"][:10] == note


@pytest.mark.parametrize(
    ("published", "printed", "value", "expected"),
    [
        ("0.3", "", 0.35, True),
        ("0.3", "", 0.229, False),
        ("0.9", "0.90", 0.892, False),
        ("850", "", 850.8, False),
        ("850", "8.5e2", 850.8, True),
        ("2.9e-14", "", 5.8e-15, False),
        ("0", "", 0, False),
        ("linear", "", 1, False),
    ],
)
def test_rounding_to_the_print(published, printed, value, expected):
    claim = CLAIM | {"published": published, "printed": printed, "plus_minus": "100"}
    assert rounds_to_print(claim, value) == expected


def test_a_value_that_needs_the_papers_spread_says_so():
    far, near = (row([value], claim=CLAIM | {"plus_minus": "1"}) for value in (2.9, 2.1))
    assert (far["agreement"], near["agreement"], near["note"]) == ("as printed", "as printed", "")
    assert far["note"] == "It does not match every published digit, but the paper gives ± 1."


@pytest.fixture
def scored():
    """The scorecard and its claims: four numbers, two statements, and two that do not count."""
    cases = {
        "rounds": ({}, [2.1]),
        "in_range": ({}, [2.9]),
        "outside": ({}, [9.0]),
        "diverged": ({}, [np.nan]),
        "words": ({"published": "larger"}, [2.0]),
        "zero": ({"published": "0"}, [2.0]),
        "fitted": ({"basis": "calibrated"}, [2.0]),
        "single": ({"part_of": "words"}, [9.0]),
    }
    claims = [CLAIM | {"id": name} | changes for name, (changes, _) in cases.items()]
    rows = [row(values, claim=c) for c, (_, values) in zip(claims, cases.values(), strict=True)]
    return rows, claims


def test_the_counts(scored):
    rows = with_claims(*scored)
    assert headline(rows) == "Of 6 published claims, 4 are reproduced, 1 differs and 1 is untested."
    assert details(rows) == (
        "Printed numbers: 2 of 4 reproduced, and 1 matches every published digit. "
        "Statements in words: 2 of 2 reproduced. "
        "Not counted, as calibrated or part of a joint claim: 2."
    )
    assert [r["id"] for r in rows if "Not counted" in r["note"]] == ["fitted", "single"]
    assert rows[-1]["verdict"] == "differs"


def test_the_page_shows_every_claim_and_lists_those_that_count_and_differ(scored, tmp_path):
    rows, claims = scored
    write_csv(rows, tmp_path / "scorecard.csv")
    text = page([], tmp_path / "scorecard.csv", [], claims)
    assert headline(with_claims(rows, claims)) in text
    assert text.count("<li id=") == 8
    assert (text.count(">not counted<"), text.count(">matches every digit<")) == (2, 1)
    assert 'href="#outside"' in text
    assert 'href="#single"' not in text


def test_of_the_similarities_of_fig_1_only_the_joint_claim_counts():
    parts = {c["id"]: c["part_of"] for c in read_csv(CLAIMS) if c["part_of"]}
    singles = [f"qg_similarity_{k}" for k in ("standard", 1, 2, 3, 4)]
    assert parts == dict.fromkeys(singles, "qg_similarities_together")


def test_a_claim_without_a_measure_is_named():
    entry = {"claim": CLAIM, "script": "thesis/thesis_scores.py", "settings": {}, "places": {}}
    with pytest.raises(InputError, match=r"claim c has no measure.*thesis/thesis_scores\.py"):
        scorecard([], [entry])


def test_the_standard_error_of_a_mean():
    values = [1.0, 2.0, 4.0, 8.0, 9.0]
    expected = np.std(values, ddof=1) / 5**0.5
    assert float(row(values)["standard_error"]) == pytest.approx(expected, rel=0.05)


def test_what_cannot_be_measured_is_untested():
    for untested, reason in (
        (row([2, np.nan]), "diverged"),
        (row([2], lead_time=1), "no lead time 1"),
    ):
        assert [untested[k] for k in ("verdict", "measured", "agreement")] == ["untested", "", ""]
        assert reason in untested["note"]


def test_a_regime_ends_where_the_mean_first_crosses():
    assert regime(similarity([1, 0.9, 0.7, 1], [1, 0.7, 0.5, 1])) == pytest.approx(0.15)
    assert regime(similarity([0, 0.3, 0.8, 1]), backward=True) == pytest.approx(0.12)
    with pytest.raises(UntestedError, match="stays above"):
        regime(similarity([1, 0.9]))
    with pytest.raises(UntestedError, match="diverges"):
        lost = similarity([1, 0.9, 0.1], [1, np.nan, np.nan])
        regime(lost.assign(norm=lost.similarity))


def test_the_ranges_are_the_agreed_ones():
    agreed = sorted((ROOT.parent / "shared").glob("claims*.csv"))
    agreed += (ROOT.parent / "shared").glob("summer/claims.csv")
    if not agreed:
        pytest.skip("../shared has no claims*.csv")

    def ranges(*paths):
        rows = [row for path in paths for row in read_csv(path)]
        return sorted([r[k] for k in ("id", "published", "low", "high", "basis")] for r in rows)

    assert ranges(CLAIMS) == ranges(*agreed)
