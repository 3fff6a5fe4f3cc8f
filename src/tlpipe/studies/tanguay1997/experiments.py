"""Each experiment of the paper, with the figures and claims that rest on it."""

import math
from typing import Any

from tlpipe.errors import InputError
from tlpipe.studies.costs import Cost
from tlpipe.studies.settings import Shared
from tlpipe.studies.study import Study
from tlpipe.studies.tanguay1997 import settings
from tlpipe.studies.task import Task

TESTED, REFERENCE = 0, 1  # the order of the schemes in a file
GAUSS_POINTS = 5
# The seconds and the MB of output that one step adds to a stage. Each stores some 5 MB besides.
PER_STEP = {
    "rotation": (0.05, 0),
    "tracer": (0.4, 0),
    "winds": (0.2, 2.1),
    "quadrature": (2, 0),
    "waves": (0, 0),
}


def tanguay1997(config: Shared, s: settings.Tanguay1997) -> Study:
    """Nothing here is random, or rests on the shared models."""
    study = Study()
    _figure(study, "1", "diagram.intervals")
    _fourier(study, s.fourier)
    _rotation1(study, s.rotation1)
    _rotation2(study, s.rotation2)
    _rotation3(study, s.rotation3)
    _tracer(study, s.tracer)
    _quadrature(study, s.rotation2)
    return study


def _fourier(study: Study, s: settings.Fourier) -> None:
    analysis = _task("fourier", "diagnostics/analysis", "waves.analysis", 1, **s.model_dump())
    _figure(study, "2", "waves.errors", analysis=analysis)
    cases = {scheme: (scheme, 1.0) for scheme in ("exact", "spline", "lagrange", "linear")}
    cases |= {"half_time": ("exact", 0.5), "double_time": ("exact", 2.0)}
    for name, (scheme, factor) in cases.items():
        time = factor * s.hours
        _claim(study, f"limit_{name}", "limit", analysis=analysis, scheme=scheme, lead_time=time)


def _rotation1(study: Study, s: settings.Rotation) -> None:
    runs = _rotation("rotation1", s)
    intervals = {"nonlinear": 10, "tangent": 2, "difference": 2, "error": 0.5}
    _pair(study, ("3", "4"), intervals, _describe("Rotation 1", s), runs)
    _claim(study, "first_derivative", "correlation", variable="tangent", order=1, sign=-1, **runs)
    _claim(study, "second_derivative", "correlation", variable="error", order=2, sign=1, **runs)
    _claim(study, "linear_excess", "error_ratio", **runs)


def _rotation2(study: Study, s: settings.Rotation) -> None:
    runs, note = _rotation("rotation2", s), _describe("Rotation 2", s)
    _pair(study, ("5", "6"), {"tangent": 2, "error": 1}, note, runs)
    note += " The paper's contour interval is 1."
    _figure(study, "7", "maps.fields", note, scheme=TESTED, intervals={"excess": 0.05}, **runs)
    _figure(study, "A1", "maps.derivatives", control=runs["control"])
    _claim(study, "lagrange_excess", "error_ratio", **runs)
    _claim(study, "fourth_derivative", "correlation", variable="excess", order=4, sign=-1, **runs)


def _rotation3(study: Study, s: settings.Rotation) -> None:
    runs = _rotation("rotation3", s)
    _pair(study, ("8", "9"), {"error": 0.2}, _describe("Rotation 3", s), runs, mark_start=True)
    _claim(study, "kink_meridian", "kink_longitude", **runs)


def _tracer(study: Study, s: settings.Hill) -> None:
    rates = {"omega": s.courant, "d_omega": s.d_courant}
    winds = _task("tracer", "diagnostics/winds", "winds.winds", s.steps, **rates, steps=s.steps)
    shared = {"model": _hill(s), "schemes": [s.scheme, s.reference], "winds": winds}
    control = _task("tracer", "trajectory", "tracer.nonlinear", s.steps, **shared, run=0)
    runs = {
        "control": control,
        "perturbed": _task("tracer", "perturbed", "tracer.nonlinear", s.steps, **shared, run=1),
        "linear": _task(
            "tracer", "linear/standard", "tracer.linear", s.steps, control=control, winds=winds
        ),
    }
    note = (
        "Stand-in for the paper's unpublished winds: a Rossby-Haurwitz wave in a shallow-water "
        f"model, on a zonal flow of {s.courant:g}°/h ({s.courant + s.d_courant:g}°/h when "
        f"perturbed). L = {s.width_km:g} km."
    )
    intervals = {"nonlinear": 30, "tangent": 2, "difference": 2, "error": 0.2}
    _pair(study, ("10", "11"), intervals, note, runs, with_initial=True)
    _claim(study, "tracer_ratio", "error_ratio", **runs)


def _quadrature(study: Study, s: settings.Rotation) -> None:
    """The paper's runs lie evenly about a grid point, which flatters an even number of nodes."""
    model, d_omega = _rotation_model("rotation2", s)
    errors = _task(
        "rotation2",
        "diagnostics/quadrature",
        "quadrature.errors",
        s.steps,
        model=model,
        d_omega=d_omega,
        omegas=[model["omega"], model["omega"] + d_omega / 4],
        points=GAUSS_POINTS,
    )
    note = _describe("Rotation 2 of Tanguay et al. (1997)", s)
    study.figure("extensions_sl_quadrature", "tanguay1997.quadrature.errors", note, errors=errors)


# The pieces that the experiments share.


def _rotation(name: str, s: settings.Rotation) -> dict[str, Task]:
    model, d_omega = _rotation_model(name, s)
    schemes = [s.scheme, s.reference]
    control = _task(name, "trajectory", "rotation.control", s.steps, model=model, schemes=schemes)
    perturbed = _task(
        name, "perturbed", "rotation.perturbed", s.steps, control=control, d_omega=d_omega
    )
    pair = {"control": control, "perturbed": perturbed}
    return pair | {"linear": _task(name, "linear/standard", "rotation.linear", s.steps, **pair)}


def _rotation_model(name: str, s: settings.Rotation) -> tuple[dict[str, Any], float]:
    """The model and δω that give the hill's centre its Courant numbers."""
    a, b, apart = map(math.radians, (s.pole.lat, s.centre.lat, s.pole.lon - s.centre.lon))
    arm = math.hypot(
        math.cos(b) * math.sin(apart),
        math.cos(a) * math.sin(b) - math.sin(a) * math.cos(b) * math.cos(apart),
    )
    if arm < 1e-9:
        raise InputError(
            f"tanguay1997.{name}.centre lies on the axis, where no rotation gives a Courant "
            f"number. Move it, or tanguay1997.{name}.pole."
        )
    rotation = {"pole": [s.pole.lon, s.pole.lat], "omega": s.courant / arm}
    return _hill(s) | rotation, s.d_courant / arm


def _hill(s: settings.Hill) -> dict[str, Any]:
    return {"centre": [s.centre.lon, s.centre.lat], "width_km": s.width_km, "steps": s.steps}


def _describe(name: str, s: settings.Hill) -> str:
    return (
        f"{name}: L = {s.width_km:g} km; Courant number {s.courant:g} at the hill's centre, and "
        f"{s.courant + s.d_courant:g} when perturbed."
    )


def _task(experiment: str, name: str, function: str, steps: int, /, **arguments: Any) -> Task:
    output = f"results/experiments/sl_{experiment}/{name}.nc"
    seconds, stored = (steps * rate for rate in PER_STEP[function.partition(".")[0]])
    cost = Cost(2 + seconds, 5 + stored)
    return Task(output, f"tlpipe.stages.tanguay1997.{function}", arguments, cost=cost)


def _pair(
    study: Study,
    numbers: tuple[str, str],
    intervals: dict[str, float],
    note: str,
    runs: dict[str, Task],
    **options: bool,
) -> None:
    """The same maps for the tested scheme and for the reference."""
    for number, scheme in zip(numbers, (TESTED, REFERENCE), strict=True):
        shown = {"scheme": scheme, "intervals": intervals, **options}
        _figure(study, number, "maps.fields", note, **shown, **runs)


def _figure(study: Study, number: str, function: str, note: str = "", /, **arguments: Any) -> None:
    study.figure(f"tanguay1997_fig{number}", f"tanguay1997.{function}", note, **arguments)


def _claim(study: Study, claim: str, function: str, /, **arguments: Any) -> None:
    study.claim(f"sl_{claim}", f"advection.{function}", is_mean=False, **arguments)
