import csv
from functools import partial

import numpy as np
import pytest
import xarray as xr

from tests.conftest import ROOT
from tlpipe.scoring.regimes import regime
from tlpipe.scoring.scorecard import agreement, score
from tlpipe.scoring.summary import counts
from tlpipe.scoring.values import UntestedError, mean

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
}


def row(values, modified=False, **where):
    data = xr.Dataset({"v": (("lead_time", "member"), [values])}, {"lead_time": [0.4]})
    return score(CLAIM, modified, partial(mean, variable="v", **where), {"data": data}, True)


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


def test_a_calibrated_claim_is_not_counted():
    rows = [row([1.9, 2.1]), row([2.9]), row([9.0]), row([2.0]) | {"basis": "calibrated"}]
    assert counts(rows).startswith("Of 3 published claims: 1 as printed, 1 in range, 1 outside, 0")
    assert "2 reproduced, 1 differ, 0 untested. Not counted: 1 calibrated." in counts(rows)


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
        regime(similarity([1, 0.9, 0.1], [1, np.nan, np.nan]))


def test_the_ranges_are_the_agreed_ones():
    agreed = ROOT.parent / "shared" / "claims.csv"
    if not agreed.exists():
        pytest.skip("../shared/claims.csv is absent")

    def ranges(path):
        rows = csv.DictReader(path.read_text().splitlines())
        return {r["id"]: [r[k] for k in ("published", "low", "high", "basis")] for r in rows}

    assert ranges(ROOT / "config" / "published.csv") == ranges(agreed)
