"""Section 7.1: dX/dt = ln X, as it stands and in its bilinear form."""

from tlpipe.job.script import Snakemake, run
from tlpipe.methods.constraints import final_increments
from tlpipe.models.constrained import BilinearLogarithm, Logarithm


def logarithm(starts: list[float], dt: float, steps: int) -> list[dict[str, str]]:
    """The final increment of X between the runs from the two starts."""
    forms: dict[str, Logarithm | BilinearLogarithm] = {
        "X": Logarithm(),
        "X and Y = ln X": BilinearLogarithm(),
    }
    rows = []
    for variables, system in forms.items():
        control, perturbed = map(system.state, starts)
        true, estimates = final_increments(system, control, perturbed - control, dt, steps)
        for about, estimate in estimates.items():
            x, estimated_x = true["state"][0], estimate["state"][0]
            rows.append(
                {
                    "variables": variables,
                    "about": about,
                    "true_change": f"{x:.8g}",
                    "estimate": f"{estimated_x:.8g}",
                    "relative_error": f"{abs(estimated_x / x - 1):.2g}",
                }
            )
    return rows


if __name__ == "__main__":
    snakemake: Snakemake
    run(snakemake, logarithm)
