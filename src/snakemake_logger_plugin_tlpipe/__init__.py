"""`--logger tlpipe`: live bars in a terminal, and elsewhere a line for each finished job.

Either way it shows the warnings and errors in a job's log, wherever the job ran. Snakemake finds
this package by its name, and imports it on every start.
"""

import logging
import os
import re
import sys
import threading
import time
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from snakemake_interface_logger_plugins.base import LogHandlerBase
from snakemake_interface_logger_plugins.common import LogEvent

if TYPE_CHECKING:
    from snakemake_logger_plugin_tlpipe.bars import Bars

# The complete log in .snakemake/log keeps these.
CHATTER = re.compile(
    r"Select jobs|Using shell|Assuming unrestricted|host: |Group jobs: |Conda environments: "
    r"|Removing temporary|Submitted (group )?job|Job \S+ has been submitted|Elapsed time"
)
REPORT_SECONDS = 60
INTERRUPTED = "the signal SIGINT", "status 130"
FAILED_SCRIPT = re.compile(
    r"\.snakemake/scripts/.*(?:exit status (\d+)|<Signals\.(\w+))", re.DOTALL
)


@dataclass
class Job:
    rule: str
    file: str
    logs: list[str]
    start: float = field(default_factory=time.time)
    said: str = ""  # the last line of its log that was shown

    def log(self) -> str:
        """The text of its log, unless that is left from an earlier attempt."""
        with suppress(OSError, IndexError):
            if (path := Path(self.logs[0])).stat().st_mtime > self.start - 5:
                return path.read_text(encoding="utf-8", errors="replace")
        return ""


class LogHandler(LogHandlerBase):
    writes_to_file = has_filter = has_formatter = needs_rulegraph = False
    is_showing = False  # so that jobs know not to print their warnings a second time

    def __post_init__(self) -> None:
        self.jobs: dict[int, Job] = {}
        self.done = self.total = 0
        self.bars: Bars | None = None
        self.reporter: threading.Thread | None = None
        self.interrupted = False
        self.ending = ""  # of the script that failed last
        self.closed = threading.Event()
        LogHandler.is_showing = self.writes_to_stream

    @property
    def writes_to_stream(self) -> bool:
        """For a dry run, or when asked for more or less, Snakemake's own output is better."""
        s = self.common_settings
        return not (s.dryrun or s.verbose or s.quiet or s.printshellcmds or s.debug_dag)

    def emit(self, record: Any) -> None:
        if not self.writes_to_stream:
            return
        match getattr(record, "event", None):
            case LogEvent.RUN_INFO if stats := getattr(record, "stats", None):
                self._begin({rule: count for rule, count in stats.items() if rule != "total"})
            case LogEvent.JOB_INFO:
                file = record.output[0].removesuffix(" (temp)") if record.output else ""
                self.jobs[record.jobid] = job = Job(record.rule_name, file, record.log)
                if self.bars:
                    self.bars.start(job)
            case LogEvent.JOB_FINISHED if record.job_id in self.jobs:
                self._finish(self.jobs.pop(record.job_id))
            case LogEvent.JOB_ERROR if record.jobid in self.jobs:
                self._fail(self.jobs.pop(record.jobid), record)
            case LogEvent.ERROR | None:
                text = record.getMessage()
                self.interrupted |= text.startswith("Terminating processes on user request")
                if failed := FAILED_SCRIPT.search(text):
                    self.ending = f"status {failed[1]}" if failed[1] else f"the signal {failed[2]}"
                elif text != "None" and not CHATTER.match(text):
                    self._say(text, record.levelno)

    def close(self) -> None:
        self.closed.set()
        if self.bars:
            self.bars.stop()
        self.bars = None
        super().close()

    def _begin(self, counts: dict[str, int]) -> None:
        self.total = sum(counts.values())
        if sys.stderr.isatty() and os.environ.get("TERM") != "dumb" and not self.bars:
            from snakemake_logger_plugin_tlpipe.bars import Bars

            self.bars = Bars(counts)
        elif not self.bars and not self.reporter:
            self.reporter = threading.Thread(target=self._report_long_jobs, daemon=True)
            self.reporter.start()

    def _report_long_jobs(self) -> None:
        """Without bars, give each running job's latest log line, whenever it has a new one."""
        while not self.closed.wait(REPORT_SECONDS):
            for job in list(self.jobs.values()):
                line = job.log().rstrip().rpartition("\n")[2]
                if time.time() - job.start > REPORT_SECONDS and line not in (job.said, "Started."):
                    job.said = line
                    self._say(f"[{time.strftime('%X')}] {job.file}: {line}")

    def _finish(self, job: Job) -> None:
        self.done += 1
        for warning in re.findall(r"^Warning: .*", job.log(), re.MULTILINE):
            self._say(warning, logging.WARNING)
        if self.bars:
            self.bars.end(job, finished=True)
        else:
            what = f"{job.rule}: {job.file} ({time.time() - job.start:.0f} s)"
            self._say(
                f"[{time.strftime('%X')}] {self.done}/{self.total} {what if job.file else job.rule}"
            )

    def _fail(self, job: Job, record: Any) -> None:
        log, ending, self.ending = job.log(), self.ending, ""
        if self.interrupted or ending in INTERRUPTED:
            self._say(f"Interrupted: {job.file}. Run the same command again to resume.")
            return
        if found := re.search(r"^(Warning|Error): .*", log, re.MULTILINE | re.DOTALL):
            self._say(found[0].rstrip(), logging.ERROR)
        if "\nError: " not in log and "\nDone in " not in log:
            self._say(
                f"The job for {job.file} ended{f' with {ending}' * bool(ending)}, and its log has "
                "no error. If nothing above explains that, it probably ran out of memory or time. "
                "Run the same command again to resume, with a lower jobs.members if memory was "
                "short.",
                logging.ERROR,
            )
        details = [f"Error in rule {job.rule}, which makes {job.file}.", record.rule_msg]
        details += [f"See {', '.join(record.log)}."] * bool(record.log)
        self._say(" ".join(filter(None, details)), logging.ERROR)
        if self.bars:
            self.bars.end(job, finished=False)

    def _say(self, text: str, level: int = logging.INFO) -> None:
        if self.bars:
            self.bars.say(text, level)
        else:
            print(text, file=sys.stderr, flush=True)
