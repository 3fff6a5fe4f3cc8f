"""Fig. 2.10: the twin experiment."""

import xarray as xr
from matplotlib.figure import Figure

import cape_axes
from cape_axes import PER_KG
from cape_maps import SIGNS, contour_interval, contours, outline, without_vector
from cape_results import of_norm
from tlpipe.figures import style
from tlpipe.job.figure import Snakemake, plot


def twins(case: xr.Dataset, land: xr.Dataset) -> Figure:
    data, hours = of_norm(case, "CAPE"), float(case["lead_time"][-1])
    fields = [*(case["twin_scale"] * data["cape"]), *case["twin_response"]]
    titles = [
        "Initial",
        f"TL model, {hours:g} h",
        "Nonlinear, vector added",
        "Nonlinear, vector subtracted, × −1",
    ]
    if has_physics := "free_twin_response" in case:
        fields += list(case["free_twin_response"])
        titles[2:] = [
            f"With {physics} physics,\nvector {sign}"
            for physics in ("the control's", "their own")
            for sign in ("added", "subtracted, × −1")
        ]
    figure, axes = style.panels(
        len(fields) // 2, 2, height=8.6 if has_physics else 6.0, titles=titles
    )
    figure.set_layout_engine("compressed")
    for i, ax in enumerate(axes):
        outline(ax, case, land, labelled=i % 2 == 0)
        ax.tick_params(labelbottom=i >= len(axes) - 2)
    caption = f"Change of CAPE by the leading CAPE vector from {cape_axes.start(case)}"
    if not data["vectors"]:
        return without_vector(figure, case)
    interval = contour_interval(xr.concat(fields[2:4], "sign"))
    for ax, field in zip(axes[:4], fields[:4], strict=True):
        contours(ax, field, interval)
    own = ""
    if has_physics:
        finer = contour_interval(case["free_twin_response"])
        for ax, field in zip(axes[4:], fields[4:], strict=True):
            contours(ax, field, finer)
        own = (
            "Those two are given the control's physical tendencies. (e) and (f) compute their own, "
            f"as the thesis's twins do. Their correlation is "
            f"{float(case['free_twin_correlation']):.3f}, with contours every {finer:g} {PER_KG}. "
        )
    style.add_note(
        figure,
        f"{caption}, scaled to a largest temperature perturbation of "
        f"{float(case['twin_amplitude']):g} K. In the box (black), the correlation of (c) with "
        f"(d) is {float(case['twin_correlation']):.3f}. Contours every {interval:g} {PER_KG}. "
        f"{own}{SIGNS}",
    )
    return figure


if __name__ == "__main__":
    snakemake: Snakemake
    plot(snakemake, twins)
