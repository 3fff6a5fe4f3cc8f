"""The gradient of one aspect, and how well it predicts the aspect's change."""

import numpy as np
from matplotlib.figure import Figure

from ideas_runs import NORM, pair
from tlpipe.figures import style
from tlpipe.job.figure import Snakemake, plot
from tlpipe.methods.sensitivity import forecast_sensitivity
from tlpipe.methods.trajectory import Trajectory
from tlpipe.models.lorenz96 import Lorenz96

REGION, STEPS, PERTURBATIONS = [20, 29], 60, 30


def draw() -> Figure:
    X, rng = pair(model := Lorenz96())[0].states[0], np.random.default_rng(1)
    x = np.array([model.random_perturbation(rng, NORM) for _ in range(PERTURBATIONS)])
    control, perturbed = (Trajectory.run(model, X + share * x, STEPS) for share in (0, 1))
    found = forecast_sensitivity(
        control, perturbed, aspect="mean_square", region={"component": REGION}
    )

    titles = "Where the start matters", "The change that an adjoint predicts"
    figure, (field, changes) = style.panels(1, 2, 3.0, titles)
    field.axvspan(REGION[0] - 0.5, REGION[1] + 0.5, color="0.9", label="Region of the aspect")
    field.bar(range(model.size), found.gradients["standard"][0], color="black", label="Sensitivity")
    field.set(xlabel="Position", ylabel="Change in the aspect per unit", ymargin=0.3)
    changes.axline((0, 0), slope=1, color="0.8", linewidth=3, zorder=0, label="Exact")
    for run, label, colour, marker in [
        ("standard", "About the control run", "black", "x"),
        ("optimal", "About the mean of the two", style.GREEN, "."),
    ]:
        changes.plot(found.true_change, found.estimates[run], marker, color=colour, label=label)
    changes.set(xlabel="True change", ylabel="Predicted change", xmargin=0.05)
    for ax in field, changes:
        ax.legend()
    style.add_note(
        figure,
        f"Lorenz 96. The aspect is the mean square in the region after {STEPS * model.dt:g} time "
        f"units. Panel (b) has {PERTURBATIONS} random perturbations of norm {NORM}.",
    )
    return figure


if __name__ == "__main__":
    snakemake: Snakemake
    plot(snakemake, draw)
