"""Ending a command, and all that it has started, when its job dies or its time is up.

A job that is killed can do nothing more. So a second process, the watchdog, waits on a pipe from
the job, which closes however the job ends. The command runs in the watchdog's process group, and
has a mark in its environment, since `timeout` and `mpiexec` leave that group.
"""

import os
import signal
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from math import ceil
from uuid import uuid4

import psutil

GRACE_SECONDS = 5  # in which a launcher such as mpiexec may end its ranks on other nodes
MARK = "TLPIPE_ATTEMPT"
# It waits in the shell, since most commands end well, and Python is then not worth starting.
WAITING = 'trap "" HUP INT TERM TTIN TTOU; read {timeout}; exec "$0" -P -m {module} {mark}'


class OutOfTimeError(Exception):
    """The watchdog has ended the command."""


@contextmanager
def watched_group(seconds: float | None) -> Iterator[tuple[int, dict[str, str]]]:
    """A command's process group and mark. It ends with this block or the job, or after so long."""
    deadline = time.monotonic() + (seconds or float("inf"))
    timeout, mark = f"-t {ceil(seconds)}" if seconds else "", uuid4().hex
    line = WAITING.format(timeout=timeout, module=__name__, mark=mark)
    with subprocess.Popen(
        ["bash", "-c", line, sys.executable], stdin=subprocess.PIPE, process_group=0
    ) as watchdog:
        yield watchdog.pid, {MARK: mark}
        if time.monotonic() >= deadline:
            raise OutOfTimeError  # leaving the block closes the pipe, and waits for the watchdog
        with suppress(OSError):
            os.killpg(watchdog.pid, signal.SIGKILL)  # with what the command has left behind


def _end_command(mark: str) -> None:
    """End the processes of this one's group and those with the mark, with their descendants."""
    members = set()
    for process in psutil.process_iter():
        with suppress(psutil.Error, OSError):
            is_in_group = os.getpgid(process.pid) == os.getpid() != process.pid
            if is_in_group or process.environ().get(MARK) == mark:
                members |= {process, *process.children(recursive=True)}
    for ending in signal.SIGTERM, signal.SIGKILL:
        for process in members:
            with suppress(psutil.Error):
                process.send_signal(ending)
        deadline = time.monotonic() + GRACE_SECONDS
        while any(map(_is_alive, members)) and time.monotonic() < deadline:
            time.sleep(0.05)
    os.killpg(os.getpid(), signal.SIGKILL)  # any that were started meanwhile


def _is_alive(process: psutil.Process) -> bool:
    with suppress(psutil.Error):
        return bool(process.status() != psutil.STATUS_ZOMBIE)
    return False


if __name__ == "__main__":
    _end_command(sys.argv[1])
