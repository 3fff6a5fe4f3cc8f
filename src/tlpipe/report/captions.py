"""What each figure and table shows, where it is from, and how far it is the published one."""

import re
import tomllib
from dataclasses import dataclass
from functools import cache
from pathlib import Path

STUDIES = {
    "stappers2012": "Stappers and Barkmeijer (2012)",
    "tanguay1997": "Tanguay et al. (1997)",
    "thesis": "Stappers' thesis",
    "extensions": "Extensions",
    "model": "Your models",
}


@dataclass(frozen=True)
class Description:
    target: str
    study: str
    source: str
    basis: str  # as on the scorecard, or "our own"
    caption: str


def describe(target: str, note: str) -> Description:
    """`note` is the small print under the figure."""
    group, _, name = target.partition("_")
    source, basis = "in none of the publications", "our own"
    if group not in ("extensions", "model"):
        kind, number = re.split(r"(?<=fig)|(?<=table)", name)
        number = re.sub(r"(?<=[A-Z])|_", ".", number)
        source = f"{STUDIES[group]}, {'Fig.' if kind == 'fig' else 'Table'} {number}"
        basis = "stand-in" if "Stand-in" in note else "as published"
    caption = _captions()["model" if group == "model" else target]
    basis = "modified" if "Modified" in note else basis
    return Description(target, STUDIES[group], source, basis, " ".join(caption.split()))


def template() -> str:
    """That of the page. As an argument of its task, an edit to it makes the page again."""
    return Path(__file__).with_name("page.html").read_text(encoding="utf-8")


@cache
def _captions() -> dict[str, str]:
    return tomllib.loads(Path(__file__).with_name("captions.toml").read_text(encoding="utf-8"))
