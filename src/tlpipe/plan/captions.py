"""What each figure and table shows, where it is from, and how far it is the published one."""

import re
import tomllib
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from tlpipe.plan.slips import RuleFileError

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
    "assimilation": "Your assimilations",
    "comparison": "Your comparisons",
    "program": "Your programs",
}
OTHERS = "Further research"
# Any other name, even in a publication's study, is of something that the publication does not have.
NUMBERED = re.compile(r"(fig|table|remark|section)[A-Z\d]\w*")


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
    if group in PUBLICATIONS and NUMBERED.fullmatch(name):
        source = f"{PUBLICATIONS[group]}, {_label(name)}"
        basis = "stand-in" if "Stand-in" in note else "as published"
    if "Modified" in note:
        basis = "modified" if basis == "as published" else f"{basis}, modified"
    captions = _captions(script.parent)
    if not (caption := captions.get(target, captions.get(script.stem))):
        raise RuleFileError(
            f"{target} has no caption. Add a line for it to "
            f"workflow/scripts/{script.parent.name}/captions.toml."
        )
    return Description(target, GROUPS.get(group, OTHERS), source, basis, " ".join(caption.split()))


def place(description: Description) -> tuple[int, list[str]]:
    """A key that sorts targets for the page: by study, then by name, with fig2 before fig10."""
    words = [word.zfill(9) for word in re.split(r"(\d+)", description.target)]
    return [*GROUPS.values(), OTHERS].index(description.study), words


def _label(name: str) -> str:
    """fig2_10 is Fig. 2.10, and tableD1 is Table D.1."""
    kind, number = re.split(r"(?=[A-Z\d])", name, maxsplit=1)
    return f"{'Fig.' if kind == 'fig' else kind.title()} {re.sub(r'(?<=[A-Z])|_', '.', number)}"


@cache
def _captions(folder: Path) -> dict[str, str]:
    path = folder / "captions.toml"
    try:
        return tomllib.loads(path.read_text(encoding="utf-8")) if path.exists() else {}
    except tomllib.TOMLDecodeError as error:
        raise RuleFileError(f"Mend {path}: {error}.") from None
