"""Running a file's functions in a child process, so that a STOP or a crash ends only the child.

The child runs the file for itself, and is started afresh whenever it has ended.
"""

import os
import signal
import subprocess
import sys
import time
import weakref
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from multiprocessing.connection import Connection, Pipe
from pathlib import Path
from threading import Lock, Thread
from typing import Any

import numpy as np

from tlpipe.errors import BlowUpError, InputError, TlpipeError
from tlpipe.inputs import watching
from tlpipe.models.user.file import Recipe, UserFile, read_file
from tlpipe.models.user.function import FlatFunction
from tlpipe.numerics.arrays import Array

FROM_OUTSIDE = signal.SIGKILL, signal.SIGTERM, signal.SIGHUP, signal.SIGXCPU
PATIENCE = 5  # seconds that a child gets to end by itself


class Isolated:
    """Stands in for a `UserFile` wherever its functions are run."""

    def __init__(self, file: UserFile, directory: Path) -> None:
        """`directory` is the working directory from which the file was run."""
        self._file, self._directory, self._lock = file, directory, Lock()
        self._child: _Child | None = None
        self._last_fatal: tuple[object, str] = None, ""

    def flat(self, recipe: Recipe) -> FlatFunction:
        return replace(self._file.flat(recipe), call=partial(self._ask, "call", recipe))

    def networks_in_training(self, recipe: Recipe, X: Array) -> list[str]:
        return list(self._ask("networks", recipe, X)) if sys.modules.get("torch") else []

    def _ask(self, question: str, recipe: Recipe, *arrays: Array) -> Any:
        # Bytes travel several times faster than pickled arrays.
        request = question, tuple(recipe), arrays[0].shape[:-1], [a.tobytes() for a in arrays]
        if request == self._last_fatal[0]:  # callers try again, to see which member it was
            raise BlowUpError(self._last_fatal[1])
        with self._lock:
            child = self._running_child()
            try:
                child.connection.send(request)
                answer, error, imported = child.connection.recv()
            except (EOFError, ConnectionError):
                where = self._file.functions[recipe.name].where
                self._last_fatal = request, self._why_it_ended(where, child.stop())
                raise BlowUpError(self._last_fatal[1]) from None
            except BaseException:  # such as Ctrl-C, after which answers would be out of step
                child.stop(patience=0)
                raise
        watching.IMPORTED.update(imported)
        if error:
            raise InputError(error)
        return answer

    def _running_child(self) -> "_Child":
        file = self._file
        setting = file.path, file.jax_x64, file.layout.has_clock, os.getpid(), file.parameters
        if not (self._child and self._child.is_running and self._child.setting == setting):
            self._child = _Child(setting, self._directory)
        return self._child

    def _why_it_ended(self, where: str, status: int) -> str:
        if -status in FROM_OUTSIDE:
            raise TlpipeError(
                f"The process of {where} was killed from outside, by {signal.Signals(-status).name}"
                ". It may have run out of memory or time. Give it more, and run it again."
            )
        how = f"a STOP or exit with status {status}"
        if status < 0:
            how = f"a crash ({signal.Signals(-status).name}: {signal.strsignal(-status)})"
        return f"{where} ended its process, by {how}. The model's own output may say why."


class _Child:
    def __init__(self, setting: tuple[Any, ...], directory: Path) -> None:
        self.setting, self.is_running, (self.connection, theirs) = setting, True, Pipe()
        code = f"from {__name__} import serve; serve({theirs.fileno()})"
        with theirs:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-c", code],
                stdin=subprocess.DEVNULL,
                pass_fds=[theirs.fileno()],
                cwd=directory,
                env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
            )
        weakref.finalize(self, _stop, self._process, self.connection, PATIENCE)
        try:
            self.connection.send(setting)
            error = self.connection.recv()
        except (EOFError, ConnectionError):
            error = f"It ended with status {self.stop()}."
        if error:  # not an InputError, which would count as the model refusing a state
            raise TlpipeError(f"{setting[0].name} cannot be run in a child process. {error}")

    def stop(self, patience: float = PATIENCE) -> int:
        """Its exit status."""
        self.is_running = False
        return _stop(self._process, self.connection, patience)


def _stop(process: subprocess.Popen[bytes], connection: Connection, patience: float) -> int:
    connection.close()
    try:
        return process.wait(patience)
    except subprocess.TimeoutExpired:
        process.kill()
        return process.wait()


def serve(descriptor: int) -> None:
    """The child's side: answer requests until the parent hangs up."""
    os.set_inheritable(descriptor, False)  # a program that the model starts must not hold it open
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    connection = Connection(descriptor)
    path, jax_x64, has_clock, parent, parameters = connection.recv()
    Thread(target=_end_with, args=[parent], daemon=True).start()
    try:
        file = read_file(path, jax_x64, parameters)
    except InputError as error:
        return connection.send(str(error))
    file.set_clock(has_clock)
    connection.send("")
    flat, reported = cache(file.flat), set(watching.IMPORTED)
    answers: dict[str, Callable[..., Any]] = {
        "call": lambda recipe, *arrays: flat(recipe).call(*arrays),
        "networks": file.networks_in_training,
    }
    np.seterr(all="ignore")  # the parent reports whatever is not finite
    while True:
        try:
            question, recipe, members, buffers = connection.recv()
        except (EOFError, ConnectionError):
            return None
        arrays = [np.frombuffer(buffer).reshape(*members, -1) for buffer in buffers]
        answer, failure = None, ""
        try:
            answer = answers[question](Recipe(*recipe), *arrays)
        except InputError as error:
            failure = str(error)
        imported = watching.IMPORTED - reported if len(watching.IMPORTED) > len(reported) else set()
        reported |= imported
        connection.send((answer, failure, imported))


def _end_with(parent: int) -> None:
    """Even if the parent is killed during a call that never returns."""
    while os.getppid() == parent:
        time.sleep(0.5)
    os._exit(1)
