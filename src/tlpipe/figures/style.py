"""The look that all figures share, and saving them."""

import re
import textwrap
from collections.abc import Sequence
from pathlib import Path
from string import ascii_lowercase
from typing import Any

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tlpipe.storage.files import atomic

ONE_COLUMN, TWO_COLUMNS = 4.2, 7.2  # inches
BLUE, ORANGE, GREEN, RED, PURPLE, SKY = OKABE_ITO = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#D55E00",
    "#CC79A7",
    "#56B4E9",
)
GREY = "0.45"
MARKERS = "so^D"

STYLE: Any = {
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.titlelocation": "left",
    "axes.xmargin": 0,
    "legend.fontsize": 8,
    "legend.frameon": False,
    "lines.linewidth": 1.3,
    "pdf.fonttype": 42,
    "savefig.dpi": 200,
}


def panels(
    rows: int = 1, columns: int = 1, height: float = 3.2, titles: Sequence[str] = ()
) -> tuple[Figure, list[Axes]]:
    """A figure and its axes, which are lettered if there are several."""
    width = ONE_COLUMN if columns == 1 else TWO_COLUMNS
    figure = Figure(figsize=(width, height), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False).flat)
    if len(axes) > 1:
        for i, ax in enumerate(axes):
            letter = ascii_lowercase[i % 26] * (1 + i // 26)
            ax.set_title(f"({letter}) {titles[i] if i < len(titles) else ''}")
    return figure, axes


def colours(count: int) -> list[Any]:
    """Colour-blind-safe colours for an ordered set of lines."""
    if count <= len(OKABE_ITO):
        return list(OKABE_ITO[:count])
    return list(mpl.colormaps["viridis"](np.linspace(0.05, 0.92, count)))


def as_text(words: str) -> str:
    """A user's words, in which Matplotlib is not to take dollar signs for mathematics."""
    return words.replace("$", r"\$")


def label(name: str, data: xr.DataArray, unitless: str = "") -> str:
    """An axis label with the variable's units, such as 'Distance (m s⁻¹)'."""
    units = unitless if data.units == "1" else _with_powers(as_text(data.units))
    return f"{name} ({units})" if units else name


def _with_powers(units: str) -> str:
    """CF writes a power after its unit, or after a bracket and a caret."""
    return re.sub(r"(?<=[a-zA-Z)])\^?(-?\d)\b", r"$^{\1}$", units)


def time_label(time: xr.DataArray, name: str = "Time") -> str:
    return label(name, time, unitless="model time units")


def legend_above(figure: Figure, handles: Sequence[Any], columns: int = 6) -> None:
    figure.legend(handles=handles, loc="outside upper center", ncols=columns, columnspacing=1.4)


def add_note(figure: Figure, text: str) -> None:
    """Add a paragraph of small print under the figure."""
    if text:
        lines = textwrap.fill(text, int(figure.get_figwidth() * 19), break_on_hyphens=False)
        figure.supxlabel(
            f"{figure.get_supxlabel()}\n{lines}".strip(), x=0.01, ha="left", size=7, color="0.25"
        )


def save(figure: Figure, note: str, paths: Sequence[str]) -> None:
    add_note(figure, note)
    _fix_layout(figure)
    for path in paths:
        # Without a date, the same figure gives the same bytes.
        metadata = {"CreationDate": None} if Path(path).suffix == ".pdf" else None
        with atomic(path) as scratch:
            figure.savefig(scratch, metadata=metadata)


def _fix_layout(figure: Figure) -> None:
    """Once for all formats. With any engine, even "none", `savefig` draws the figure twice."""
    figure.set_dpi(STYLE["savefig.dpi"])
    if engine := figure.get_layout_engine():
        engine.execute(figure)
    figure.set_layout_engine(None)
