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
    if "Modified" in note:
        basis = "modified" if basis == "as published" else f"{basis}, modified"
    caption = _captions()[_key(target)]
    return Description(target, STUDIES[group], source, basis, " ".join(caption.split()))


def place(target: str) -> int:
    """Figures are shown in the order of their captions."""
    return list(_captions()).index(_key(target))


def template() -> str:
    """That of the page. As an argument of its task, an edit to it makes the page again."""
    return Path(__file__).with_name("page.html").read_text(encoding="utf-8")


def _key(target: str) -> str:
    return "model" if target.startswith("model_") else target


@cache
def _captions() -> dict[str, str]:
    return tomllib.loads(Path(__file__).with_name("captions.toml").read_text(encoding="utf-8"))
