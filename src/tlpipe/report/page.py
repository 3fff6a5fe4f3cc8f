"""results/index.html. It links only to the files beside it, so it works offline."""

from pathlib import Path
from typing import Any

from jinja2 import Environment, StrictUndefined

from tlpipe.files import read_csv
from tlpipe.report.summary import counts


def page(items: list[dict[str, Any]], scorecard: Path, notices: list[str], template: str) -> str:
    """Each item is a `Description`, with its file and the command that makes it."""
    studies: dict[str, list[dict[str, Any]]] = {}
    for item in items:
        file = item["file"]
        shown = {
            "file": file.relative_to(scorecard.parent),
            "rows": read_csv(file) if file.suffix == ".csv" else None,
            "width": _inches(file) if file.suffix == ".png" else None,
        }
        studies.setdefault(item["study"], []).append(item | shown)
    claims = read_csv(scorecard)
    jinja = Environment(
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    jinja.filters["short"] = _short
    return jinja.from_string(template).render(
        studies=studies, claims=claims, counts=counts(claims), notices=notices
    )


def _inches(png: Path) -> float:
    """Its width at 200 dots an inch, so that all figures are shown with type of one size."""
    with png.open("rb") as file:
        return int.from_bytes(file.read(20)[16:]) / 200


def _short(cell: str, digits: int) -> str:
    try:
        return f"{float(cell):.{digits}g}"
    except ValueError:
        return cell
