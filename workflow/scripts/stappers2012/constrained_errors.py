"""Examples 1 and 2: which trajectory makes the linear model of a constrained system exact."""

import numpy as np

from tlpipe.job.script import Snakemake, run
from tlpipe.methods.constraints import final_increments
from tlpipe.models.constrained import Gas, Vorticity


def constrained_errors(example: str, steps: int) -> list[dict[str, str]]:
    """The relative error (33) of each variable, at the end of the run."""
    system = Vorticity() if example == "vorticity" else Gas()
    true, estimates = final_increments(system, *system.start(), system.dt, steps)
    rows = []
    for about, estimate in estimates.items():
        row = {"about": about, "lead_time": f"{steps * system.dt:g}"}
        for name, x in true.items():
            error = np.linalg.norm(estimate[name] - x) / np.linalg.norm(x)
            row[f"error_in_{name}"] = f"{error:.3g}"
        rows.append(row)
    return rows


if __name__ == "__main__":
    snakemake: Snakemake
    run(snakemake, constrained_errors)
