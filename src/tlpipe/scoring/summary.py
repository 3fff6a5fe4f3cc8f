"""The scorecard in one sentence."""

from collections import Counter
from pathlib import Path

from tlpipe.files import read_csv


def tally(scorecard: list[dict[str, str]]) -> Counter[str]:
    """By agreement. A claim that a constant was chosen to match is no evidence."""
    return Counter(row["agreement"] or "untested" for row in _evidence(scorecard))


def counts(scorecard: list[dict[str, str]]) -> str:
    found, verdicts = tally(scorecard), Counter(row["verdict"] for row in _evidence(scorecard))
    text = (
        f"Of {found.total()} published claims: {found['as printed']} as printed, "
        f"{found['in range']} in range, {found['outside']} outside, {found['untested']} untested. "
        f"By the accepted ranges alone: {verdicts['reproduced']} reproduced, "
        f"{verdicts['differs']} differ, {verdicts['untested']} untested."
    )
    if calibrated := len(scorecard) - found.total():
        text += f" Not counted: {calibrated} calibrated."
    if modified := sum(row["basis"] == "modified" for row in scorecard):
        text += f" The settings behind {modified} are not the published ones."
    return text


def closing_words(results: Path) -> str:
    where = f"Open {results.absolute() / 'index.html'} for the scorecard and every figure."
    return counts(read_csv(results / "scorecard.csv")) + f"\n{where}"


def _evidence(scorecard: list[dict[str, str]]) -> list[dict[str, str]]:
    return [row for row in scorecard if row["basis"] != "calibrated"]
