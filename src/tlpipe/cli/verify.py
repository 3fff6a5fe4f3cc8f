"""`tlpipe verify`: the verdicts on a user's file, and an exit status that a CI job can trust.

The model runs in a child process. Compiled code can end its process with any status, and a Fortran
STOP does so with 0, so only a status that the child reports after its tests is passed on.
"""

import multiprocessing
import signal
import sys
import traceback
from contextlib import suppress
from dataclasses import dataclass
from enum import IntEnum
from multiprocessing.connection import Connection
from pathlib import Path
from typing import TYPE_CHECKING

from tlpipe.errors import BlowUpError, TlpipeError

if TYPE_CHECKING:
    from tlpipe.derivatives.diagnosis import Diagnosis
    from tlpipe.models.base import Model
    from tlpipe.models.user.operator import UserOperator

INTERRUPTED = 128 + signal.SIGINT  # as a shell reports it


class Status(IntEnum):
    RIGHT = 0
    WRONG = 1
    BAD_INPUT = 2
    NOT_TESTED = 3


@dataclass(frozen=True)
class Settings:
    """As in an entry under `models`, with defaults that take seconds."""

    file: Path
    steps: int = 100
    spin_up_steps: int = 200
    members: int = 3
    seed: int = 0
    tolerance: float | None = None
    samples: int = 12  # of an operator


def run_in_child(settings: Settings) -> Status:
    context = multiprocessing.get_context("spawn")
    receiver, sender = context.Pipe(duplex=False)
    child = context.Process(target=_report_status, args=(settings, sender))
    child.start()
    # Being ended must end the child too.
    previous = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        child.join()
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
    finally:
        signal.signal(signal.SIGTERM, previous)
        child.kill()
    if receiver.poll():
        return Status(receiver.recv())
    code = child.exitcode or 0
    how = f"by a signal ({signal.strsignal(-code)})" if code < 0 else f"with status {code}"
    print(
        f"Error: the process that ran {settings.file.name} ended {how} before the tests were done. "
        "If the model stops at states that it refuses, set `isolated = True` in its file.",
        file=sys.stderr,
    )
    return Status.BAD_INPUT


def _report_status(settings: Settings, parent: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # so that Ctrl-C prints no traceback
    try:
        status = verify_file(settings)
    except TlpipeError as error:
        print(f"Error: {error}", file=sys.stderr)
        status = Status.BAD_INPUT
    except Exception:  # Python's own status for this, 1, would mean a wrong derivative
        traceback.print_exc()
        print("Error: the tests themselves failed, so nothing was tested.", file=sys.stderr)
        status = Status.NOT_TESTED
    parent.send(int(status))


def verify_file(settings: Settings) -> Status:
    """Print the verdicts on a model's file or an operator's."""
    # Here, so that the parent process does not wait for them as well.
    from tlpipe.models.user.loading import load
    from tlpipe.models.user.operator import UserOperator
    from tlpipe.models.user.trials import WrongDerivativeError

    try:
        given = load(settings.file)
    except WrongDerivativeError as error:
        print(f"{settings.file}: a derivative is WRONG at its first calls\n    {error}")
        return Status.WRONG
    if isinstance(given, UserOperator):
        scope, found = _test_operator(given, settings)
    else:
        scope, found = _test_model(given, settings)
    with suppress(BrokenPipeError):  # as when the reader is `head`
        print(f"{settings.file}: {scope}\n{found.report()}")
    if found.is_wrong:
        return Status.WRONG
    return Status.RIGHT if found.shown_right else Status.NOT_TESTED


def _test_operator(given: "UserOperator", s: Settings) -> tuple[str, "Diagnosis"]:
    from tlpipe.datasets.seeds import generators
    from tlpipe.derivatives.diagnosis import diagnose_operator

    operator = given.operator
    states = given.samples(generators(s.seed, "operator", "sample", range(s.samples)))
    sizes = [space.size - space.carried for space in (operator.inputs, operator.outputs)]
    scope = f"an operator from {sizes[0]} values to {sizes[1]}, at {_count(s.samples, 'sample')}"
    return scope, diagnose_operator(operator, states, given.scale(states), s.seed, s.tolerance)


def _test_model(model: "Model", s: Settings) -> tuple[str, "Diagnosis"]:
    """The members are those of an assessment with the same seed."""
    import numpy as np

    from tlpipe.datasets.seeds import generators
    from tlpipe.derivatives.diagnosis import diagnose

    rngs = generators(s.seed, "model", "start", range(s.members))
    starts = np.array([model.initial_state(rng) for rng in rngs])
    try:
        X = model.run(starts, s.spin_up_steps)
    except BlowUpError as error:
        raise BlowUpError(f"During the spin-up, {error}") from None
    spin_up = f", and a spin-up of {s.spin_up_steps}" if s.spin_up_steps else ""
    scope = f"{_count(s.steps, 'step')} of {_count(s.members, 'member')}{spin_up}"
    return scope, diagnose(model, X, s.steps, s.seed, s.tolerance, starts, s.spin_up_steps)


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number > 1)}"
