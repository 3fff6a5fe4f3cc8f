"""Running a user's command in an empty folder, with its files filled in."""

import os
import re
import shlex
import shutil
import signal
import subprocess
from collections.abc import Callable, Mapping
from pathlib import Path

from tlpipe.errors import InputError, TlpipeError

LOG_LINES, LOG_BYTES = 20, 4000  # that a failure shows
THREAD_COUNTS = [f"{name}_NUM_THREADS" for name in ("OMP", "OPENBLAS", "MKL", "NUMBA", "NUMEXPR")]
# These statuses say nothing of the model: it could not be started, or was stopped from outside.
STOPS = signal.SIGINT, signal.SIGKILL, signal.SIGTERM, signal.SIGXCPU
NOT_THE_MODEL = {126, 127, *(-stop for stop in STOPS), *(128 + stop for stop in STOPS)}


class RunError(TlpipeError):
    """A command failed, or what it wrote is of no use."""

    def __init__(self, fault: str, details: str, by_model: bool = True) -> None:
        super().__init__(f"The command {fault} {details}")
        self.fault, self.by_model = fault, by_model


def filled(command: str, places: Mapping[str, object]) -> str:
    """With each {place} as one word of the shell, even where the command has quoted it already."""
    quote = ""

    def replaced(match: re.Match[str]) -> str:
        nonlocal quote
        if match["place"] in places:
            return quote + shlex.quote(str(places[match["place"]])) + quote
        if match[0] in ("'", '"') and quote in ("", match[0]):
            quote = "" if quote else match[0]
        elif match[0] == "\\'" and quote == "'":  # no escape there
            quote = ""
        return match[0]

    return re.sub(r"\\.|['\"]|(?<!\$)\{(?P<place>\w+)\}", replaced, command)


def run_command(
    command: str,
    inputs: Mapping[str, Callable[[Path], object]],
    check: Callable[[Path], object],
    output: Path,
    threads: int,
    tasks: int = 1,
) -> None:
    """Write each input with its function, run the command, and keep its output if `check` passes.

    The command sees only copies, so it cannot change a user's file or a result. They are in a
    folder beside the output, which stays if the command fails. Each task gets `threads`.
    """
    scratch, log = scratch_of(output), output.with_suffix(".log")
    files = {name: scratch.absolute() / f"{name}.nc" for name in [*inputs, "output"]}
    line = filled(command, {**files, "here": Path.cwd(), "threads": threads, "tasks": tasks})
    try:
        shutil.rmtree(scratch, ignore_errors=True)
        (scratch / "folder").mkdir(parents=True)
        for name, write in inputs.items():
            write(files[name])
        with log.open("wb") as printed:
            status = subprocess.run(
                ["bash", "-e", "-o", "pipefail", "-c", line],
                cwd=scratch / "folder",
                env=os.environ | dict.fromkeys(THREAD_COUNTS, str(threads)),
                stdin=subprocess.DEVNULL,
                stdout=printed,
                stderr=subprocess.STDOUT,
                check=False,
            ).returncode
    except OSError as error:
        raise InputError(
            f"Cannot prepare the run in {scratch}: {error}. Check space and permissions there."
        ) from error

    written = files["output"]
    details = f"It was: {line}\nIts files are in {scratch}. {_end_of(log)}"
    if status:
        fault = f"ended with status {status}." if status > 0 else f"was ended by signal {-status}."
        raise RunError(fault, details, by_model=status not in NOT_THE_MODEL)
    if not written.is_file() or not written.stat().st_size:
        raise RunError("wrote nothing to {output}.", details)
    if written.is_symlink():  # perhaps to a file in the folder that is about to go
        written = Path(shutil.copyfile(written, scratch / "copy.nc"))
    try:
        check(written)
    except InputError as error:
        raise RunError(f"wrote a file that is of no use. {error}", details) from None
    written.replace(output)
    shutil.rmtree(scratch, ignore_errors=True)


def scratch_of(output: Path) -> Path:
    return output.with_suffix(".work")


def _end_of(log: Path) -> str:
    with log.open("rb") as file:
        file.seek(max(log.stat().st_size - LOG_BYTES, 0))
        lines = file.read().decode(errors="replace").strip().splitlines()[-LOG_LINES:]
    if not lines:
        return "It printed nothing."
    return "\n    ".join([f"The end of its log, {log}:", *lines])
