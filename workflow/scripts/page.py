"""results/index.html. It links only to the files beside it, so it works offline."""

from pathlib import Path
from typing import Any

from jinja2 import Environment, StrictUndefined

from tlpipe.claims.summary import details, headline, verdicts, with_claims
from tlpipe.job.script import Snakemake, run
from tlpipe.storage.files import read_csv


def page(
    files: list[Path],
    scorecard: Path,
    items: list[dict[str, Any]],
    published: list[dict[str, str]],
) -> str:
    """`items` has each file's `Description` and command; `published` the rows of published.csv."""
    claims = with_claims(read_csv(scorecard), published)
    studies: dict[str, list[dict[str, Any]]] = {}
    for file, item in zip(files, items, strict=True):
        shown = {
            "file": file.relative_to(scorecard.parent),
            "label": item["source"].partition(f"{item['study']}, ")[2]
            or item["target"].partition("_")[2].replace("_", " "),
            "rows": read_csv(file) if file.suffix == ".csv" else None,
            "width": _inches(file) if file.suffix == ".png" else None,
            "claims": [claim for claim in claims if claim["figure"] == item["target"]],
        }
        studies.setdefault(item["study"], []).append(item | shown)
    targets = {item["target"] for item in items}
    jinja = Environment(
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    jinja.filters["short"] = _short
    template = Path(__file__).with_name("page.html").read_text(encoding="utf-8")
    return jinja.from_string(template).render(
        studies=studies,
        headline=headline(claims),
        details=details(claims),
        verdicts=verdicts(claims),
        differing=[c for c in claims if c["counts"] and c["verdict"] == "differs"],
        others=[claim for claim in claims if claim["figure"] not in targets],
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


if __name__ == "__main__":
    snakemake: Snakemake
    run(snakemake, page)
