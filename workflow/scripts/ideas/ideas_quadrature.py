"""Quadrature in Lorenz 96 with a cubic term, for which two points are exact."""

from matplotlib.figure import Figure

from ideas_runs import NOTE, TIME, pair
from tlpipe.figures import style
from tlpipe.job.figure import Snakemake, plot
from tlpipe.methods.indices import compare
from tlpipe.methods.linearization import Linearization
from tlpipe.methods.quadrature import gauss
from tlpipe.models.trilinear import TrilinearLorenz96


def draw() -> Figure:
    control, perturbed, x = pair(model := TrilinearLorenz96())
    figure, (ax,) = style.panels(height=3.0)
    for label, colour, dashes, linear in [
        ("About the control run", "black", "-", Linearization(control)),
        ("One point, the mean", style.GREEN, "--", Linearization(control, perturbed)),
        ("Two points", style.ORANGE, "-.", Linearization(control, perturbed, **gauss(2))),
    ]:
        error = compare(model, x, linear.tangent(x[0])).relative_error
        ax.plot(control.times[1:], error[1:], color=colour, ls=dashes, label=label)
    ax.set(xlabel=TIME, ylabel="Relative error", yscale="log")
    ax.legend(loc="center right")
    style.add_note(figure, f"{NOTE} A cubic term is added to the model.")
    return figure


if __name__ == "__main__":
    snakemake: Snakemake
    plot(snakemake, draw)
