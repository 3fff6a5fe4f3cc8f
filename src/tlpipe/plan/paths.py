"""Where each result is. A study names its inputs with these functions."""

import hashlib

from tlpipe.plan.step import File

SCORECARD, PAGE = File("results/scorecard.csv"), File("results/index.html")


def resource(name: str) -> File:
    return File(f"resources/{name}.nc")


def control(experiment: str) -> File:
    return result(experiment, "trajectory")


def perturbed(experiment: str) -> File:
    return result(experiment, "perturbed")


def pair(experiment: str) -> dict[str, File]:
    return {"control": control(experiment), "perturbed": perturbed(experiment)}


def linear(experiment: str, run: str) -> File:
    return result(experiment, f"linear/{run}")


def reforecast(experiment: str, run: str) -> File:
    return result(experiment, f"reforecast/from_{run}")


def indices(experiment: str, run: str) -> File:
    """For the indices of a run's reforecast, give `from_<run>` as the run."""
    return result(experiment, f"indices/{run}")


def diagnostic(experiment: str, name: str) -> File:
    return result(experiment, f"diagnostics/{name}")


def result(experiment: str, name: str) -> File:
    return File(f"results/experiments/{experiment}/{name}.nc")


def short_hash(*settings: object) -> str:
    """For the name of a file that these settings decide."""
    return hashlib.sha256(repr(settings).encode()).hexdigest()[:8]
