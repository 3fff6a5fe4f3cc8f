"""The iterates of one pair of runs, and their errors."""

from matplotlib.figure import Figure

from ideas_runs import ONE_VALUE, TIME, draw_increment, pair
from tlpipe.figures import style
from tlpipe.job.figure import Snakemake, plot
from tlpipe.methods.indices import compare
from tlpipe.methods.relinearization import relinearize
from tlpipe.models.lorenz96 import Lorenz96

SHOWN = 1, 2, 4, 8


def draw() -> Figure:
    control, _, x = pair(model := Lorenz96(), steps=100)
    figure, (one, errors) = style.panels(1, 2, 3.0, ["One value", "All values"])
    draw_increment(one, control.times, x)
    iterates = relinearize(control, x[0], max(SHOWN), first_guess=0).increments
    for k, colour in zip(SHOWN, ["black", *style.colours(len(SHOWN))], strict=False):
        label = f"Iteration {k}" + " (standard)" * (k == 1)
        one.plot(control.times, iterates[k - 1, :, 0], color=colour, label=label)
        errors.plot(control.times, compare(model, x, iterates[k - 1]).relative_error, color=colour)
    errors.set(xlabel=TIME, ylabel="Relative error", yscale="log", ylim=(1e-6, 10))
    style.legend_above(figure, one.get_legend_handles_labels()[0])
    style.add_note(figure, ONE_VALUE)
    return figure


if __name__ == "__main__":
    snakemake: Snakemake
    plot(snakemake, draw)
