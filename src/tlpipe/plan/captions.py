"""What each figure and table shows, where it is from, and how far it is the published one."""

import re
import tomllib
from dataclasses import dataclass
from functools import cache
from pathlib import Path

PUBLICATIONS = {
    "stappers2012": "Stappers and Barkmeijer (2012)",
    "tanguay1997": "Tanguay et al. (1997)",
    "thesis": "Stappers' thesis",
}
# By the first word of a target, in the order of the page.
GROUPS = PUBLICATIONS | {
    "extensions": "Extensions",
    "model": "Your models",
    "experiment": "Your experiments",
}
OTHERS = "Further research"


@dataclass(frozen=True)
class Description:
    target: str
    study: str
    source: str
    basis: str  # as on the scorecard, or "our own"
    caption: str


def describe(target: str, note: str, script: Path) -> Description:
    """`note` is the small print under the figure. Its caption is beside its script."""
    group, _, name = target.partition("_")
    source, basis = "in none of the publications", "our own"
    if group in PUBLICATIONS:
        source = f"{PUBLICATIONS[group]}, {_label(name)}"
        basis = "stand-in" if "Stand-in" in note else "as published"
    if "Modified" in note:
        basis = "modified" if basis == "as published" else f"{basis}, modified"
    captions = _captions(script.parent)
    caption = captions[target if target in captions else script.stem]
    return Description(target, GROUPS.get(group, OTHERS), source, basis, " ".join(caption.split()))


def place(description: Description) -> tuple[int, list[str]]:
    """By group, and then by name, with numbers in their own order."""
    words = [word.zfill(9) for word in re.split(r"(\d+)", description.target)]
    return [*GROUPS.values(), OTHERS].index(description.study), words


def _label(name: str) -> str:
    """fig2_10 is Fig. 2.10, and tableD1 is Table D.1."""
    kind, number = re.split(r"(?=[A-Z\d])", name, maxsplit=1)
    return f"{'Fig.' if kind == 'fig' else kind.title()} {re.sub(r'(?<=[A-Z])|_', '.', number)}"


@cache
def _captions(folder: Path) -> dict[str, str]:
    return tomllib.loads((folder / "captions.toml").read_text(encoding="utf-8"))
