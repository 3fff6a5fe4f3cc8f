"""Measuring a model's size and speed. They decide estimates and requests, and never a result."""

import json
import resource
import sys
import timeit
from collections.abc import Callable
from dataclasses import asdict, replace
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np
import psutil

from tlpipe.errors import TlpipeError
from tlpipe.models.base import Model, TendencyModel, operator_of, space_of
from tlpipe.models.user.loading import load_model
from tlpipe.numerics.arrays import Array
from tlpipe.plan.workload import CALL_VALUES, Profile, Speed

BATCH = 16  # states in the batch that is timed
SLOW = 0.05  # seconds. A slower call is not repeated to even out the clock


def untimed_profile(model: Model) -> Profile:
    """Enough to count the calls. It makes none."""
    return Profile(
        size=model.size,
        stages=4 if isinstance(model, TendencyModel) else 1,
        takes_batches=operator_of(model).takes_batches,
        calls_per_tangent=operator_of(model).calls_per_tangent,
        has_tangent="tangent" not in operator_of(model).lacks,
        has_adjoint="adjoint" not in operator_of(model).lacks,
    )


def timed_profile(model: Model) -> Profile:
    with np.errstate(all="ignore"):
        speeds = {name: _speed(model, *call) for name, call in _calls(model).items()}
    return replace(untimed_profile(model), speeds=speeds)


def write_profile(file: str, output: str, parameters: str = "{}") -> None:
    """What the plan runs in a child process. It writes JSON: the profile, or the error."""
    try:
        start = perf_counter()
        model = load_model(file, json.loads(parameters))
        _first_calls(model)
        loaded = perf_counter() - start
        found = asdict(replace(timed_profile(model), load_seconds=loaded, megabytes=_megabytes()))
    except TlpipeError as error:
        found = {"error": str(error)}
    Path(output).write_text(json.dumps(found), encoding="utf-8")


def _calls(model: Model) -> dict[str, tuple[Any, ...]]:
    """Each function that the model has, with its arguments for one state."""
    rng, operator = np.random.default_rng(0), operator_of(model)
    X = model.initial_state(rng)
    x = space_of(model).perturbation(rng, X, 1.0)
    calls = {"model": (operator.forward, X), "tangent": (model.tangent, X, x)}
    return calls if "adjoint" in operator.lacks else calls | {"adjoint": (model.adjoint, X, x)}


def _first_calls(model: Model) -> None:
    """Each job makes these, and they may compile."""
    with np.errstate(all="ignore"):
        for function, *arguments in _calls(model).values():
            function(*(argument[None] for argument in arguments))


def _speed(model: Model, function: Callable[..., Array], *arguments: Array) -> Speed:
    """From the time for one state and that for a batch. It is wall time, since models may wait."""

    def seconds(states: int) -> float:
        batch = [np.tile(argument, (states, 1)) for argument in arguments]
        timer = timeit.Timer(lambda: function(*batch))
        times = timer.repeat(2, 1)  # the first call may compile
        return min(times if min(times) > SLOW else times + timer.repeat(2, 1))

    one, states = seconds(1), min(BATCH, CALL_VALUES // model.size)
    if states < 2 or (one > SLOW / BATCH and not operator_of(model).takes_batches):
        return Speed(0, one)
    if one > SLOW:
        states = 2
    per_state = float(np.clip((seconds(states) - one) / (states - 1), 0, one))
    return Speed(one - per_state, per_state)


def _megabytes() -> float:
    """The most that this process has held, with any that the model has started."""
    unit = 1 if sys.platform == "darwin" else 1024
    peaks = (resource.getrusage(who) for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    running = sum(child.memory_info().rss for child in psutil.Process().children())
    return float(unit * sum(usage.ru_maxrss for usage in peaks) + running) / 1e6
