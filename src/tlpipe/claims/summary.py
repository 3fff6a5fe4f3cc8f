"""The scorecard in words: one sentence with the verdicts, and a few on what is behind them."""

from collections import Counter
from pathlib import Path
from typing import Any, TypeAlias

from tlpipe.claims.published import printed_number, rounds_to_print, why_not_counted
from tlpipe.storage.files import read_csv
from tlpipe.storage.home import CLAIMS

Rows: TypeAlias = list[dict[str, Any]]


def with_claims(scorecard: Rows, published: Rows) -> Rows:
    """Join each row to its claim. Add whether it `counts`, `is_number` and `rounds` to that."""
    claims = {claim["id"]: claim for claim in published}
    rows = [claims[row["id"]] | row for row in scorecard]
    for row in rows:
        row["counts"] = not why_not_counted(row)
        row["is_number"] = printed_number(row) is not None
        row["rounds"] = bool(row["measured"]) and rounds_to_print(row, float(row["measured"]))
    return rows


def verdicts(rows: Rows) -> Counter[str]:
    """Those of the claims that count."""
    return Counter(row["verdict"] for row in rows if row["counts"])


def headline(rows: Rows) -> str:
    found = verdicts(rows)
    reproduced = _so_many(found["reproduced"], "is reproduced", "are reproduced")
    differ = _so_many(found["differs"], "differs", "differ")
    untested = _so_many(found["untested"], "is untested", "are untested")
    return f"Of {found.total()} published claims, {reproduced}, {differ} and {untested}."


def details(rows: Rows) -> str:
    counted = [row for row in rows if row["counts"]]
    numbers = [row for row in counted if row["is_number"]]
    words = [row for row in counted if not row["is_number"]]
    rounding = _so_many(sum(row["rounds"] for row in numbers), "matches", "match")
    text = (
        f"Printed numbers: {verdicts(numbers)['reproduced']} of {len(numbers)} reproduced, "
        f"and {rounding} every published digit. "
        f"Statements in words: {verdicts(words)['reproduced']} of {len(words)} reproduced."
    )
    if left_out := len(rows) - len(counted):
        text += f" Not counted, as calibrated or part of a joint claim: {left_out}."
    if modified := sum(row["basis"] == "modified" for row in counted):
        text += f" The settings behind {modified} are not the published ones."
    return text


def closing_words(results: Path) -> str:
    rows = with_claims(read_csv(results / "scorecard.csv"), read_csv(CLAIMS))
    where = f"Open {results.absolute() / 'index.html'} for the scorecard and every figure."
    return "\n".join([headline(rows), details(rows), where])


def _so_many(count: int, singular: str, plural: str) -> str:
    return f"{count} {singular if count == 1 else plural}"
