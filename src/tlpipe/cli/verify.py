"""`tlpipe verify`: the verdicts on a model file, and an exit status that a CI job can trust.

The model runs in a child process. Compiled code can end its process with any status, and a Fortran
STOP does so with 0, so only a status that the child reports after its tests is passed on.
"""

import multiprocessing
import signal
import sys
import textwrap
import traceback
from dataclasses import dataclass
from enum import IntEnum
from multiprocessing.connection import Connection
from pathlib import Path

from tlpipe.errors import BlowUpError, TlpipeError
from tlpipe.models.base import operator_of

WIDTH = 96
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
    """Print the verdicts. The members are those of an assessment with the same seed."""
    # Here, so that the parent process does not wait for them as well.
    import numpy as np

    from tlpipe.datasets.seeds import generators
    from tlpipe.derivatives.diagnosis import diagnose
    from tlpipe.derivatives.verdicts import Kind
    from tlpipe.models.user.loading import load_model

    s, model = settings, load_model(settings.file)
    rngs = generators(s.seed, "model", "start", range(s.members))
    starts = np.array([model.initial_state(rng) for rng in rngs])
    try:
        X = model.run(starts, s.spin_up_steps)
    except BlowUpError as error:
        raise BlowUpError(f"During the spin-up, {error}") from None
    found = diagnose(model, X, s.steps, s.seed, s.tolerance, starts if s.spin_up_steps else None)

    verdicts = {"tangent": found.tangent, "adjoint": found.adjoint}
    spin_up = f", after a spin-up of {s.spin_up_steps}" if s.spin_up_steps else ""
    print(f"{s.file}: {s.steps} steps of {s.members} member{'s' * (s.members > 1)}{spin_up}")
    for name, verdict in verdicts.items():
        kind = verdict.kind.upper() if verdict.is_wrong else verdict.kind
        where = "" if verdict.kind is Kind.NOT_GIVEN else f": {operator_of(model).where(name)}"
        print(f"{name.capitalize()}: {kind}{where}")
        print(textwrap.indent(textwrap.fill(f"{verdict.detail} {verdict.remedy}", WIDTH), "    "))
    for note in operator_of(model).notes:
        print(f"Note: {note}")

    if any(verdict.is_wrong for verdict in verdicts.values()):
        return Status.WRONG
    given = [verdict for verdict in verdicts.values() if verdict.kind is not Kind.NOT_GIVEN]
    return Status.RIGHT if given and all(v.has_passed for v in given) else Status.NOT_TESTED
