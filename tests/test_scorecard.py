import csv
from functools import partial

import numpy as np
import pytest
import xarray as xr

from tests.conftest import ROOT
from tlpipe.scoring.regimes import regime
from tlpipe.scoring.scorecard import score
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
}


def row(values, modified=False, **where):
    data = xr.Dataset({"v": (("lead_time", "member"), [values])}, {"lead_time": [0.4]})
    return score(CLAIM, modified, partial(mean, variable="v", **where), {"data": data}, True)


def similarity(*members):
    values = np.array(members, float).T[None]
    coords = {"iteration": [1], "lead_time": np.arange(len(members[0])) / 10}
    return xr.Dataset({"similarity": (("iteration", "lead_time", "member"), values)}, coords)


def test_verdicts():
    assert row([2.0, 4.0]).items() >= {"verdict": "reproduced", "measured": "3", "note": ""}.items()
    differs = row([4.0, 6.0])
    assert (differs["verdict"], differs["basis"]) == ("differs", "stand-in")
    assert differs["note"] == "Above the accepted range by 2, or 2.0 standard errors. Why."
    modified = row([0.0], modified=True)
    assert modified["basis"] == "modified"
    assert modified["note"].startswith("Below the accepted range by 1. The settings differ")


def test_the_standard_error_of_a_mean():
    values = [1.0, 2.0, 4.0, 8.0, 9.0]
    expected = np.std(values, ddof=1) / 5**0.5
    assert float(row(values)["standard_error"]) == pytest.approx(expected, rel=0.05)


def test_what_cannot_be_measured_is_untested():
    for untested, reason in (
        (row([2, np.nan]), "diverged"),
        (row([2], lead_time=1), "no lead time 1"),
    ):
        assert (untested["verdict"], untested["measured"]) == ("untested", "")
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

    ours = ranges(ROOT / "config" / "published.csv")
    families = {name.split("_")[0] for name in ours}
    assert families >= {"l96", "qg"}
    assert ours == {k: v for k, v in ranges(agreed).items() if k.split("_")[0] in families}
