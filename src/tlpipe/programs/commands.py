"""Running a user's command in an empty folder, with its files filled in."""

import logging
import os
import shutil
import signal
import subprocess
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from uuid import uuid4

from tlpipe.errors import InputError, TlpipeError
from tlpipe.inputs.finding import content_mark, fingerprints
from tlpipe.programs import receipts
from tlpipe.programs.placeholders import filled, plain_names
from tlpipe.programs.watchdog import OutOfTimeError, watched_group

log = logging.getLogger("tlpipe")
LOG_LINES, LOG_BYTES = 20, 4000  # that a failure shows
THREAD_COUNTS = [f"{name}_NUM_THREADS" for name in ("OMP", "OPENBLAS", "MKL", "NUMBA", "NUMEXPR")]
# A program brings these signals on itself. Any other comes from outside.
CRASHES = {getattr(signal, f"SIG{name}") for name in ("SEGV", "FPE", "ABRT", "BUS", "ILL", "TRAP")}
STOPS = set(range(1, signal.NSIG)) - CRASHES
NOT_THE_MODEL = {
    *(124, 125, 126, 127),  # `timeout` has ended it, or it could not be started
    *(-stop for stop in STOPS),
    *(128 + stop for stop in STOPS),  # as a shell reports a signal
    *(256 - stop for stop in (signal.SIGKILL, signal.SIGTERM)),  # as a Python wrapper does
}
Writers = Mapping[str, Callable[[Path], object]]


class RunError(TlpipeError):
    """A command failed, or what it wrote is of no use."""

    def __init__(self, fault: str, details: str, by_model: bool = True) -> None:
        super().__init__(f"The command {fault} {details}")
        self.fault, self.by_model = fault, by_model


@dataclass(frozen=True)
class Command:
    """One of a program's commands. The first three fields determine its output."""

    line: str
    watched: Sequence[str] = ()  # its scripts, and the files under `data`
    length: float | None = None
    threads: int = 1  # of each task
    tasks: int = 1
    seconds: float | None = None  # after which it is ended
    stamp: str = ""  # of its job. It is on the receipt of an output from before there were receipts

    def run(
        self,
        inputs: Writers,
        check: Callable[[Path], object],
        output: Path,
        store: Callable[[Path, Path], object] = Path.replace,
        on_failure: Callable[[RunError], object] | None = None,
        stored_as: object = None,
    ) -> None:
        """Make `output`, unless an earlier run had the same command and inputs.

        inputs      for each placeholder, a function that writes its file to the given path
        check       raises an InputError if the file that the command wrote is of no use
        store       makes `output`, its second argument, from that file
        on_failure  writes `output` if the model itself has failed, which is otherwise an error
        stored_as   whatever else `store` rests on, as numbers and text

        The command sees only copies, so it cannot change a user's file or a result. They are in a
        folder beside the output, which stays if the command fails.
        """
        attempts = output.with_suffix(".work")
        scratch = attempts / uuid4().hex[:6]  # so that an earlier attempt cannot write into it
        try:
            shutil.rmtree(attempts, ignore_errors=True)
            (scratch / "folder").mkdir(parents=True)
            for name, write in inputs.items():
                write(scratch / f"{name}.nc")
            marks = {name: content_mark(scratch / f"{name}.nc") for name in inputs}
            length = self.length if "{length}" in self.line else None
            watched = fingerprints(self.watched, whole=True)
            order = receipts.order_of(self.line, length, watched, marks, stored_as)
            if receipts.restore(output, order):
                log.info(f"{output} is kept, since its command and inputs are as they were.")
            elif self.stamp and receipts.restore(output, self.stamp) and _passes(check, output):
                receipts.keep(output, order)
            else:
                try:
                    written = self._launch(scratch, list(inputs), check, output.with_suffix(".log"))
                    store(written, output)
                except RunError as error:
                    if not (on_failure and error.by_model):
                        raise
                    on_failure(error)
                receipts.keep(output, order)
        except OSError as error:
            raise InputError(
                f"Cannot make the run in {scratch}: {error}. Check space and permissions there."
            ) from error
        shutil.rmtree(attempts, ignore_errors=True)

    def _launch(
        self, scratch: Path, inputs: list[str], check: Callable[[Path], object], log_file: Path
    ) -> Path:
        """Run it on the files in `scratch`, and return what it wrote."""
        with plain_names(Path.cwd(), scratch) as (here, folder):
            places = {name: f"{folder}/{name}.nc" for name in [*inputs, "output"]}
            places |= {"here": here, "threads": str(self.threads), "tasks": str(self.tasks)}
            places |= {"length": f"{self.length:.15g}"} if self.length else {}
            line = filled(self.line, places)
            status = self._status(line, scratch / "folder", log_file)
            written = scratch / "output.nc"
            if written.is_file() and (written.is_symlink() or written.stat().st_nlink > 1):
                # It is a link to a file that may go or change.
                written = Path(shutil.copyfile(written, scratch / "copy.nc"))

        printed = _end_of(log_file)
        details = f"It was: {line}\nIts files are in {scratch}. {printed}"
        if status is None:
            minutes = f"{(self.seconds or 0) / 60:g} min"
            raise RunError(f"was ended after {minutes}. Raise `runtime`.", details, by_model=False)
        if status:
            fault = (
                f"ended with status {status}" if status > 0 else f"was ended by signal {-status}"
            )
            # MPICH's launcher exits with the bare number of the signal that ended a rank.
            if status in NOT_THE_MODEL or (status in STOPS and f"(signal {status})" in printed):
                fault += ", so it could not start or was stopped from outside."
                raise RunError(fault, details, by_model=False)
            raise RunError(f"{fault}.", details)
        if not written.is_file() or not written.stat().st_size:
            raise RunError("wrote nothing to {output}.", details)
        try:
            check(written)
        except InputError as error:
            raise RunError(f"wrote a file that is of no use. {error}", details) from None
        return written

    def _status(self, line: str, folder: Path, log_file: Path) -> int | None:
        """The exit status, or None if the time ran out."""
        log_file.unlink(missing_ok=True)  # an earlier attempt may still have it open
        try:
            with log_file.open("wb") as printed, watched_group(self.seconds) as (group, mark):
                return subprocess.run(
                    ["bash", "-e", "-o", "pipefail", "-o", "physical", "-c", line],
                    cwd=folder,
                    env=os.environ | mark | dict.fromkeys(THREAD_COUNTS, str(self.threads)),
                    stdin=subprocess.DEVNULL,
                    stdout=printed,
                    stderr=subprocess.STDOUT,
                    process_group=group,
                    check=False,
                ).returncode
        except OutOfTimeError:
            return None


def _passes(check: Callable[[Path], object], path: Path) -> bool:
    try:
        check(path)
    except InputError:
        return False
    return True


def _end_of(log_file: Path) -> str:
    with log_file.open("rb") as file:
        file.seek(max(log_file.stat().st_size - LOG_BYTES, 0))
        lines = file.read().decode(errors="replace").strip().splitlines()[-LOG_LINES:]
    if not lines:
        return "It printed nothing."
    return "\n    ".join([f"The end of its log, {log_file}:", *lines])
