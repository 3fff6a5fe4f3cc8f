"""Example 3: the change of pressure that the linearized gas law gives."""

import numpy as np

from tlpipe.job.script import Snakemake, run
from tlpipe.models.constrained import linear_pressure, pressure


def gas_law(density: list[float], temperature: list[float], R: float) -> list[dict[str, str]]:
    """`density` and `temperature` are those of the control and of the perturbed state."""
    Rho, T = np.array(density), np.array(temperature)
    (true,) = np.diff(pressure(Rho, T, R))
    rows = []
    for about, point in {"the control": (Rho[0], T[0]), "the mean": (Rho.mean(), T.mean())}.items():
        (estimate,) = linear_pressure(*point, np.diff(Rho), np.diff(T), R)
        rows.append(
            {
                "about": about,
                "true_change_Pa": f"{true:.6g}",
                "estimate_Pa": f"{estimate:.6g}",
                "relative_error": f"{abs(estimate / true - 1):.2g}",
            }
        )
    return rows


if __name__ == "__main__":
    snakemake: Snakemake
    run(snakemake, gas_law)
