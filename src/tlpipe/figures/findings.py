"""The text of an assessment's page. Only a wrong derivative gets a red band."""

import textwrap
from typing import NamedTuple

import xarray as xr
from matplotlib.figure import SubFigure
from matplotlib.patches import Rectangle

LINE, GAP = 0.145, 0.07  # inches: a line of text, and the space between rows
LETTERS = 108  # in a line


class Look(NamedTuple):
    label: str = "black"
    text: str = "black"
    band: str = "none"


PLAIN, NOTE, WARNING = Look(), Look("0.35", "0.35"), Look(label="#9A6700")
WRONG, NOT_TESTED = Look("white", "white", "#A50F15"), Look(band="0.87")


class Row(NamedTuple):
    label: str
    lines: list[str]
    look: Look

    @property
    def height(self) -> float:
        return LINE * len(self.lines) + GAP


def findings_rows(data: xr.Dataset) -> list[Row]:
    looks = {name.title(): _look(data[f"{name}_right"]) for name in ("tangent", "adjoint")}
    findings = (line.split(": ", 1) for line in data.findings.splitlines())
    rows = [(label, text, looks.get(label, PLAIN)) for label, text in findings]
    rows += [("Warning", text, WARNING) for text in data.warnings.splitlines()]
    rows += [("Note", text, NOTE) for text in data.notes.splitlines()]
    return [Row(label, textwrap.wrap(text, LETTERS), look) for label, text, look in rows]


def draw_rows(figure: SubFigure, rows: list[Row]) -> None:
    top, inch = 1.0, 1 / sum(row.height for row in rows)
    for row in rows:
        height, y = row.height * inch, top - GAP / 2 * inch
        band = Rectangle((0.012, top - height), 0.976, height, fc=row.look.band, ec="white")
        figure.add_artist(band).set_transform(figure.transSubfigure)
        figure.text(0.02, y, row.label, weight="bold", va="top", color=row.look.label, size=8.5)
        text = "\n".join(row.lines)
        figure.text(0.16, y, text, va="top", color=row.look.text, size=8.5, parse_math=False)
        top -= height


def _look(right: xr.DataArray) -> Look:
    if not right:
        return WRONG
    return NOT_TESTED if right.verdict == "not tested" else PLAIN
