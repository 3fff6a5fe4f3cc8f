"""How far an assessment has got, found by counting the states that the model is given."""

import json
import logging
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from math import inf
from time import monotonic

import xarray as xr

from tlpipe.assessment.timing import untimed_profile
from tlpipe.datasets.runs import build_model
from tlpipe.models.base import Model, TendencyModel
from tlpipe.models.user.loading import MODELS_IN_MEMORY
from tlpipe.numerics.arrays import Array
from tlpipe.plan.workload import Work, duration

log = logging.getLogger(__name__)
# Seconds between reports: where each overwrites the last, and where each is a line of a log.
LIVE_INTERVAL, LOG_INTERVAL = 1, 15


class Progress:
    """Hands a line such as "40% done, about 3 minutes left" to `show`, every so many seconds."""

    def __init__(self, work: Work, show: Callable[[str], None], interval: float) -> None:
        self._total, self._show, self._interval = _states(work) or 1, show, interval
        self._done = self._end_of_task = 0.0
        self._task = ""
        self._started = self._shown = monotonic()

    def begin(self, task: str, work: Work) -> None:
        """Name the next part of the work. All before it counts as done, whatever was counted."""
        self._task, self._done = f": {task}", self._end_of_task
        self._end_of_task += _states(work)

    def add(self, states: int) -> None:
        self._done += states
        if (now := monotonic()) - self._shown < self._interval:
            return
        self._shown, share = now, min(self._done, self._end_of_task or self._total) / self._total
        if share < 1:
            left = duration((now - self._started) * (1 - share) / share)
            self._show(f"{int(100 * share)}% done, about {left} left{self._task}")
        else:
            self._show(f"Past the expected calls after {duration(now - self._started)}{self._task}")


@contextmanager
def watched(name: str, model: Model, progress: Progress) -> Iterator[None]:
    """Let this model stand for the model file of this name, and count its calls."""

    def counted(function: Callable[..., Array]) -> Callable[..., Array]:
        def call(*arrays: Array) -> Array:
            result = function(*arrays)
            progress.add(result.size // model.size)
            return result

        return call

    functions = "tendency" if isinstance(model, TendencyModel) else "step", "tangent", "adjoint"
    attributes = vars(model)
    own = {key: attributes[key] for key in functions if key in attributes}
    attributes |= {key: counted(getattr(model, key)) for key in functions}
    MODELS_IN_MEMORY[name] = model
    try:
        yield
    finally:
        del MODELS_IN_MEMORY[name]
        for key in functions:
            del attributes[key]
        attributes |= own


@contextmanager
def logged(data: xr.Dataset, job: Callable[..., Work], *settings: int) -> Iterator[None]:
    """Load the model that this dataset names, and log the progress of one of `workload`'s jobs."""
    spec = json.loads(data.attrs["model"])
    model = build_model(spec, data)
    work = job(untimed_profile(model), data.sizes["member"], *settings)
    with watched(spec["file"], model, Progress(work, log.info, LOG_INTERVAL)):
        yield


@contextmanager
def on_screen(work: Work, quiet: bool) -> Iterator[Progress]:
    """One line that is rewritten, in a terminal or a notebook, and elsewhere a line each time."""
    is_live, width = sys.stderr.isatty() or "ipykernel" in sys.modules, 0
    interval = LIVE_INTERVAL if is_live else LOG_INTERVAL

    def show(text: str) -> None:
        nonlocal width
        width = max(width, len(text))
        sys.stderr.write(f"\r{text:{width}}" if is_live else f"{text}\n")
        sys.stderr.flush()

    try:
        yield Progress(work, show, inf if quiet else interval)
    finally:
        if is_live and width:
            sys.stderr.write(f"\r{'':{width}}\r")


def _states(work: Work) -> float:
    return sum(calls.states for calls in work)
