"""The panels that show scores, for experiments, assessments, comparisons and programs alike."""

from collections.abc import Sequence
from itertools import cycle
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from tlpipe.config.run_kinds import TWO_ADJOINTS, kinds_in
from tlpipe.figures import style
from tlpipe.figures.curves import plot_mean
from tlpipe.scoring.floor import is_round_off
from tlpipe.scoring.regimes import FACTOR, THRESHOLD
from tlpipe.scoring.tables import ScoredRun, each_run

LINES = {  # the colour and the dashes of each kind of run. Others take the colours that are left
    "standard": ("black", "-"),
    "optimal": (style.GREEN, "--"),
    "relinearized": (style.BLUE, "-"),
    "stepwise": (style.PURPLE, ":"),
    "quadrature": (style.ORANGE, "-."),
    "opposite": (style.PURPLE, "--"),
    "two_adjoints": (style.RED, ":"),
}
COUNTED = {"relinearized": "iteration\xa0{}", "quadrature": "$J$\xa0=\xa0{}"}
# By `ended_by`: the marker of a regime, and what the note says of it.
ENDS = {
    "window": ("^", "▲ marks a run that outlasts the window."),
    "overflow": ("x", "× marks an overflow."),
    "first_interval": ("v", "▼ is an upper bound, as the run fails before the first stored time."),
    "no_increment": ("", "? marks no regime, as the two nonlinear runs coincide."),
    "round_off": ("", "? marks no regime, as the true increment is only round-off."),
    "undefined": ("", "? marks no regime, as the estimate is zero or missing."),
}
ERRORS_SHOWN = 1e-16, 100  # from round-off to far beyond any use
MOST_LABELS, LABEL_CHARACTERS = 24, 84  # along the axis of a panel as wide as the figure


def last_runs(scores: xr.Dataset) -> list[ScoredRun]:
    """Of each kind of run, the last iteration that has any score."""
    last: dict[str, ScoredRun] = {}
    for run in each_run(scores):
        if run.method not in last or run.scores["relative_error"].notnull().any():
            last[run.method] = run
    return list(last.values())


class ScorePanels:
    """Draws the runs of one figure, each in one way, and keeps what its note must explain.

    The scores that its methods take have the common names, and lie on the runs (see `each_run`),
    `lead_time` and `member`. `section` is that of the config, and gives the runs their labels.
    """

    def __init__(self, scores: xr.Dataset, section: str) -> None:
        methods = list(dict.fromkeys(scores.coords.get("method", scores["run"]).values.tolist()))
        taken = [LINES[method][0] for method in methods if method in LINES]
        spare = zip(cycle(c for c in style.OKABE_ITO if c not in taken), cycle(["-", "--", "-."]))
        self.lines: dict[str, dict[str, Any]] = {
            method: dict(zip(["color", "linestyle"], LINES.get(method) or next(spare), strict=True))
            for method in methods
        }
        self._kinds = kinds_in(section) | {TWO_ADJOINTS.key: TWO_ADJOINTS}
        self._remarks: dict[str, None] = {}

    def similarity(self, ax: Axes, scores: xr.Dataset, threshold: float = THRESHOLD) -> None:
        self._curves(ax, scores, scores["similarity"])
        if not np.isfinite(ax.dataLim.intervaly).all():
            ax.text(0.5, 0.4, "No score", ha="center", color=style.GREY, transform=ax.transAxes)
        ax.axhline(threshold, color=style.GREY, linewidth=0.7, linestyle=":")
        ax.set(ylabel="Similarity index $l$", ylim=(min(0, ax.get_ylim()[0]), 1.04))

    def errors(self, ax: Axes, scores: xr.Dataset, **line: Any) -> None:
        # At the start the error is round-off, which would stretch a logarithmic axis.
        errors = scores["relative_error"].isel(lead_time=scores["lead_time"].to_numpy() > 0)
        if (errors > ERRORS_SHOWN[1]).any():
            self._remark(f"Errors are cut off at {ERRORS_SHOWN[1]}.")
        self._curves(ax, scores, errors.clip(*ERRORS_SHOWN), **line)
        if 0 < (high := ax.dataLim.y1) < 1.01 * ax.dataLim.y0:  # too narrow for an axis
            ax.update_datalim([(0, high / 10), (0, high * 10)])
        ax.set(ylabel="Relative error $R_d$", yscale="log" if _has_curves(ax) else "linear")

    def amplitudes(self, ax: Axes, scores: xr.Dataset) -> None:
        """Their mean is geometric, as that of `AMPLITUDE` is."""
        logs = xr.ufuncs.log(scores["relative_norm"].clip(1e-6, 1e6))
        noise = is_round_off(scores["true_norm"], scores["round_off"])
        means = xr.ufuncs.exp(logs.where(~noise).mean("member", skipna=False))
        self._curves(ax, scores, means.broadcast_like(logs))
        for level in FACTOR, 1 / FACTOR:
            ax.axhline(level, color=style.GREY, linewidth=0.7, linestyle=":")
        standard = means.sel(run="standard").fillna(1)
        limits = min(0.1, float(standard.min()) / 2), max(10, float(standard.max()) * 2)
        ax.set(ylabel="Linear / true norm $R$", yscale="log", ylim=limits)

    def regimes(self, ax: Axes, columns: Sequence[xr.Dataset], labels: Sequence[str]) -> None:
        """Each column has the scores of one point, size or variable."""
        for x, runs in enumerate(map(last_runs, columns)):
            for i, (method, _, one) in enumerate(runs):
                place, colour = x + 0.6 * ((i + 0.5) / len(runs) - 0.5), self.lines[method]["color"]
                marker, remark = ENDS.get(one["ended_by"].item(), ("o", ""))
                self._remark(remark)
                if one["standard_error"].notnull():
                    self._remark("Bars are standard errors.")
                if marker:
                    bar = float(one["regime"]), float(one["standard_error"])
                    ax.errorbar(place, *bar, marker=marker, color=colour, markersize=4, capsize=2)
                else:
                    ax.text(place, 0, "?", color=colour, ha="center", va="bottom")
        ticks = range(0, len(labels), -(-len(labels) // MOST_LABELS))
        room = LABEL_CHARACTERS * ax.get_position().width
        is_crowded = max(map(len, labels)) * len(ticks) > room
        ax.set_xticks(ticks, [labels[x] for x in ticks], rotation=90 * is_crowded, parse_math=False)
        highest = np.fmax.reduce([ax.dataLim.y1, 0]) or float(columns[0]["lead_time"][-1]) or 1
        ax.set(xlim=(-0.5, len(labels) - 0.5), ylim=(0, 1.08 * highest))
        ax.set_ylabel(style.time_label(columns[0]["lead_time"], "Regime"))
        ax.grid(axis="y", color="0.9")

    def label(self, method: str) -> str:
        """A comparison's runs have the names that the user gave them."""
        return self._kinds[method].label if method in self._kinds else style.as_text(method)

    def title(self, run: ScoredRun) -> str:
        """The label with the iteration, or the number of points."""
        is_counted = run.method in self._kinds and run.method in COUNTED
        count = f", {COUNTED[run.method].format(run.iteration)}" if is_counted else ""
        return self.label(run.method) + count

    def handles(self) -> list[Line2D]:
        return [Line2D([], [], label=self.label(m), **line) for m, line in self.lines.items()]

    def key(self) -> str:
        """For the note under the figure, once all is drawn."""
        start = "A regime (●) ends when the mean crosses the dotted line. Lines may coincide."
        return f"{start} {self.remarks()}".strip()

    def remarks(self) -> str:
        """The part of `key` that explains what happened to be drawn."""
        return " ".join(filter(None, self._remarks))

    def _curves(self, ax: Axes, scores: xr.Dataset, values: xr.DataArray, **line: Any) -> None:
        noise = is_round_off(scores["true_norm"], scores["round_off"])
        shown = scores.sel(lead_time=values["lead_time"]).assign(shown=values.where(~noise))
        last = {(run.method, run.iteration) for run in last_runs(scores)}
        for method, k, one in each_run(shown):
            look = line or self.lines[method] | {"linewidth": 1.6}
            if (method, k) not in last:
                look = look | {"linewidth": 0.5, "linestyle": "-", "alpha": 0.6}
                self._remark(
                    "Thick lines and any regimes are for the last iteration or the most quadrature "
                    "points, and thin lines for the others."
                )
            plot_mean(ax, one["shown"], **look)
        if any(drawn.get_marker() == "x" and np.size(drawn.get_xdata()) for drawn in ax.lines):
            self._remark("A curve ends at a cross where it can no longer be scored.")
        time = scores["lead_time"]
        ax.set(xlabel=style.time_label(time), xlim=(0, float(time[-1]) or 1))

    def _remark(self, sentence: str) -> None:
        self._remarks[sentence] = None


def _has_curves(ax: Axes) -> bool:
    return bool(ax.dataLim.y1 > 0 and np.isfinite(ax.dataLim.intervaly).all())
