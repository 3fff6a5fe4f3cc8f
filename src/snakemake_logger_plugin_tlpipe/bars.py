"""A bar for each rule at work, and for the jobs that have run longest their latest words."""

import logging
import time
from typing import TYPE_CHECKING

from rich.console import Console, Group
from rich.live import Live
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn
from rich.text import Text

if TYPE_CHECKING:
    from snakemake_logger_plugin_tlpipe import Job

MOST_JOBS = 8
COLOURS = {logging.WARNING: "yellow", logging.ERROR: "red"}


class Bars:
    def __init__(self, counts: dict[str, int]) -> None:
        self._running: list[Job] = []
        columns = BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()
        self._bars = bars = Progress("{task.description}", *columns)
        self._all = bars.add_task("All jobs", total=sum(counts.values()))
        self._rules = {
            rule: bars.add_task(f"  {rule}", total=count, start=False, visible=False)
            for rule, count in counts.items()
        }
        self._live = Live(
            console=Console(stderr=True), get_renderable=self._picture, refresh_per_second=2
        )
        self._live.start()

    def start(self, job: "Job") -> None:
        self._running.append(job)
        self._show(job.rule)

    def end(self, job: "Job", finished: bool) -> None:
        self._running.remove(job)
        self._bars.advance(self._all, finished)
        self._show(job.rule, finished)

    def say(self, text: str, level: int) -> None:
        self._live.console.print(Text(text, COLOURS.get(level, "")), soft_wrap=True)

    def stop(self) -> None:
        self._live.stop()

    def _show(self, rule: str, advance: int = 0) -> None:
        """Only while it has jobs running, so that the bars fit a small terminal."""
        if (bar := self._rules.get(rule)) is not None:
            self._bars.start_task(bar)
            busy = any(job.rule == rule for job in self._running)
            self._bars.update(bar, advance=advance, visible=busy)

    def _picture(self) -> Group:
        lines = []
        for job in self._running[:MOST_JOBS]:
            latest = job.log().rstrip().rpartition("\n")[2]
            file = job.file.removeprefix("results/").removeprefix("experiments/")
            text = f"{time.time() - job.start:5.0f} s  {file}  {latest}"
            lines.append(Text(text, "dim", no_wrap=True, overflow="ellipsis"))
        return Group(self._bars, *lines)
