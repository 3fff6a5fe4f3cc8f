"""Timing and tables. The peer's environment imports this too, so it needs no tlpipe."""

import resource
import subprocess
import time
import timeit
from collections.abc import Callable, Iterable, Sequence
from typing import Any


def seconds(work: Callable[[], object], budget: float = 1.5) -> float:
    """The least CPU time of many trials, which leaves out other work on the machine."""
    work()
    once = timeit.timeit(work, number=1, timer=time.process_time)
    trials = max(3, int(budget / max(once, 1e-4)))
    return min(timeit.repeat(work, number=1, repeat=trials, timer=time.process_time))


def in_turns(timers: Sequence[Callable[[], float]], rounds: int = 5) -> list[float]:
    """The least time of each. They take turns, so that a slow spell does not hit just one."""
    times = [[timer() for timer in timers] for _ in range(rounds)]
    return [min(column) for column in zip(*times, strict=True)]


def children_cpu() -> float:
    """The CPU time of the processes that have ended, with all that they started."""
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])


def wall_and_cpu(command: Sequence[Any], **options: Any) -> list[float]:
    """The seconds that a program takes, with all that it starts."""
    start, start_cpu = time.time(), children_cpu()
    subprocess.run(command, check=True, capture_output=True, **options)
    return [time.time() - start, children_cpu() - start_cpu]


def table(title: str, header: str, rows: Iterable[Iterable[object]]) -> None:
    print(f"\n{title}\n\n| {header} |\n|---{'|--:' * header.count('|')}|")
    for row in rows:
        cells = (f"{float(f'{cell:.3g}'):g}" if isinstance(cell, float) else cell for cell in row)
        print("|", " | ".join(map(str, cells)), "|", flush=True)
