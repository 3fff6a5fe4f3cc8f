"""One page on a user's model."""

import textwrap

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tlpipe.figures import style
from tlpipe.job.figure import Snakemake, plot
from tlpipe.scoring.regimes import THRESHOLD


def page(data: xr.Dataset) -> Figure:
    figure = Figure(figsize=(8.27, 10.5), layout="constrained")
    axes = figure.subplot_mosaic("tt;ab;cd;ef", height_ratios=[0.9, 1, 1, 0.9])
    figure.suptitle(data.attrs["title"], size=13, x=0.02, ha="left")
    _findings(axes["t"], data)
    families = [
        ("iterated", "iteration", "Iteration ", ("a", "c")),
        ("quadrature", "points", "$J$ = ", ("b", "d")),
    ]
    for kind, run, prefix, (upper, lower) in families:
        lines = [("Standard TL", "black", "standard", data)]
        for k, colour in zip(data[run].values, style.colours(data.sizes[run]), strict=True):
            lines.append((f"{prefix}{k}", colour, kind, data.sel({run: k})))
        for name, colour, variable, one in lines:
            _regime(axes[upper], one[f"{variable}_regime"], data["lead_time"], name, colour)
            similarity = one[f"{variable}_similarity"].isel(size=-1)
            axes[lower].plot(data["lead_time"], similarity, color=colour)
        axes[upper].legend(ncols=2, loc="lower left")
        axes[lower].axhline(THRESHOLD, color=style.GREY, linewidth=0.7, linestyle=":")
        axes[lower].set(xlabel=style.time_label(data["lead_time"]), ylabel="Similarity index $l$")

    axes["e"].semilogy(data["points"], data["quadrature_error"].clip(min=1e-17), "ko-")
    axes["e"].set(
        xticks=data["points"], xlabel="Points $J$", ylabel="Error / norm of the state", xmargin=0.1
    )
    axes["e"].set_ylim(1e-17, max(10, axes["e"].get_ylim()[1]))
    axes["f"].bar(data["rank"], data["singular_value"], color=style.BLUE)
    axes["f"].set(xticks=data["rank"], xlabel="Rank", ylabel="Singular value", xmargin=0.05)
    largest = f"at size {float(data['size'][-1]):g}"
    titles = {
        "a": "Regime with relinearization",
        "b": "Regime with quadrature",
        "c": f"Relinearization {largest}",
        "d": f"Quadrature {largest}",
        "e": "Largest error of quadrature in one step",
        "f": f"Singular values at $t$ = {float(data['optimization_time']):.3g}",
    }
    for letter, title in titles.items():
        axes[letter].set_title(f"({letter}) {title}")
    style.add_note(
        figure,
        f"Means of {data.members_per_size} members for each size. Sizes are shares of the states' "
        f"spread, {float(data['spread']):.3g}. A regime ends when the similarity falls below "
        f"{THRESHOLD} or a member overflows, which also ends a curve. A triangle marks a regime "
        "that outlasts the window. Lines may lie on top of each other. "
        "Relinearization uses linear runs alone, while quadrature is given the perturbed run.",
    )
    return figure


def _regime(ax: Axes, regime: xr.DataArray, time: xr.DataArray, name: str, colour: str) -> None:
    end, beyond = float(time[-1]), np.isinf(regime)
    ax.plot(regime["size"], regime.clip(max=end), ".-", color=colour, label=name)
    ax.plot(regime["size"][beyond], np.full(int(beyond.sum()), end), "^", color=colour, ms=6)
    ax.set(xscale="log", xlabel="Perturbation size", xmargin=0.05, ylim=(-0.35 * end, 1.06 * end))
    ax.set_yticks([tick for tick in ax.get_yticks() if 0 <= tick <= 1.01 * end])
    ax.set_ylabel(style.time_label(time, "Regime"))


def _findings(ax: Axes, data: xr.Dataset) -> None:
    def duration(name: str, **run: int) -> str:
        regime = float(data[f"{name}_regime"].isel({"size": -1} | run))
        return f"{regime:.3g}" if np.isfinite(regime) else f"over {float(data['lead_time'][-1]):g}"

    rows = []
    for name in "tangent", "adjoint":
        right = data[f"{name}_right"]
        verdict, error = "Right" if right else "WRONG", float(data[f"{name}_error"])
        text = f"{verdict}, with a relative error of {error:.0e}: {right.function}."
        rows.append((name, text, bool(right)))
    J, K = data.sizes["points"], data.sizes["iteration"]
    least = int(data["least_exact_points"])
    if not data["tangent_right"]:
        degree = "Unknown. This and all below rest on the wrong tangent."
    elif least > 1:
        degree = f"No. The least J that is exact to round-off is {least}."
    else:
        degree = "Yes: J = 1 is exact." if least else f"No, and no J up to {J} is exact."
    exponent = f"{float(data['lyapunov_exponent']):.3g} ± {float(data['lyapunov_error']):.1g}"
    gains = (
        f"At size {float(data['size'][-1]):g} the standard TL model holds for "
        f"{duration('standard')}, iteration {K} for {duration('iterated', iteration=-1)}, "
        f"J = 1 for {duration('quadrature', points=0)}, "
        f"and J = {J} for {duration('quadrature', points=-1)}."
    )
    rows += [
        ("bilinear", degree, bool(data["tangent_right"])),
        ("regime", gains, True),
        ("Lyapunov", f"The leading exponent is {exponent} per unit of time.", True),
        ("singular values", ", ".join(f"{v:.3g}" for v in data["singular_value"].values), True),
    ]
    ax.set_axis_off()
    line = 0.0
    for label, text, fine in rows:
        wrapped, y = textwrap.wrap(text, 88), 1 - line / 8.5
        ax.text(0, y, label[0].upper() + label[1:], weight="bold", va="top")
        colour = "black" if fine else style.RED
        ax.text(0.17, y, "\n".join(wrapped), va="top", color=colour, parse_math=False)
        line += len(wrapped) * 0.7 + 0.5


if __name__ == "__main__":
    snakemake: Snakemake
    plot(snakemake, page)
