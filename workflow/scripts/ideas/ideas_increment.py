"""The picture at the top of the README."""

from matplotlib.figure import Figure

from ideas_runs import ONE_VALUE, TIME, draw_increment, pair
from tlpipe.figures import style
from tlpipe.job.figure import Snakemake, plot
from tlpipe.methods.linearization import Linearization
from tlpipe.models.lorenz96 import Lorenz96


def draw() -> Figure:
    control, perturbed, x = pair(Lorenz96())
    titles = "Two forecasts drift apart", "A linear model predicts their difference"
    figure, (runs, increments) = style.panels(1, 2, 3.0, titles)
    time = control.times
    runs.plot(time, control.states[:, 0], color=style.BLUE, label="Control run")
    runs.plot(time, perturbed.states[:, 0], color=style.ORANGE, ls="-.", label="Perturbed run")
    runs.fill_between(time, control.states[:, 0], perturbed.states[:, 0], color="0.85", lw=0)
    runs.set(xlabel=TIME, ylabel="Value")

    draw_increment(increments, time, x)
    standard = Linearization(control).tangent(x[0])
    optimal = Linearization(control, perturbed).tangent(x[0])
    increments.plot(time, standard[:, 0], color="black", label="TL model about the control run")
    increments.plot(
        time, optimal[:, 0], color=style.GREEN, ls="--", label="TL model about the mean of the two"
    )
    for ax in runs, increments:
        ax.legend(loc="upper left")
    style.add_note(figure, ONE_VALUE)
    return figure


if __name__ == "__main__":
    snakemake: Snakemake
    plot(snakemake, draw)
