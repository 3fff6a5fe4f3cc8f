"""The scorecard in one sentence."""

from collections import Counter
from pathlib import Path

from tlpipe.files import read_csv


def counts(scorecard: list[dict[str, str]]) -> str:
    verdicts = Counter(row["verdict"] for row in scorecard)
    text = (
        f"Of {len(scorecard)} published claims: {verdicts['reproduced']} reproduced, "
        f"{verdicts['differs']} differ, {verdicts['untested']} untested."
    )
    if modified := sum(row["basis"] == "modified" for row in scorecard):
        text += f" The settings behind {modified} are not the published ones."
    return text


def closing_words(results: Path, notices: list[str]) -> str:
    where = f"Open {results.absolute() / 'index.html'} for the scorecard and every figure."
    return "\n".join([*notices, counts(read_csv(results / "scorecard.csv")), where])
