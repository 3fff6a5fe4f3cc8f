"""A working directory outside the checkout, and what its files call."""

import re
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

from tlpipe.config.text import check_arguments
from tlpipe.errors import InputError
from tlpipe.plan.slips import RuleFileError
from tlpipe.storage.files import write_text
from tlpipe.storage.home import HOME

__all__ = ["SNAKEFILE", "check_command_line", "slurm_status_command"]

SNAKEFILE = str(HOME / "Snakefile")
COPIED = [
    "sweep.yaml",
    "tutorials/*.py",
    "config/*.yaml",
    "profiles/*/config.yaml",
    "examples/**/*.py",
    "examples/**/*.f90",
    "examples/**/*.nml",
    "examples/**/*.sh",
    "examples/**/*.yaml",
]
# The rules stay in the installation, so that they are upgraded together with the library.
INCLUDE = """# tlpipe. Run `snakemake --cores 8 all`. The settings are in config/config.yaml.

from tlpipe.project import SNAKEFILE


include: SNAKEFILE


workflow.default_target = "all"
"""
LONGEST_POLL = 180  # seconds that Slurm's plugin may let pass between two looks at the queue


def init(directory: Path) -> list[Path]:
    """Write the files that the directory lacks, and return those that it has in another form."""
    snakefile = directory / "Snakefile"
    if snakefile.is_file() and b"tlpipe" not in snakefile.read_bytes():
        raise InputError(f"{snakefile} belongs to another workflow. Choose another directory.")
    texts = {snakefile: INCLUDE} | {
        directory / source.relative_to(HOME): source.read_text(encoding="utf-8")
        for pattern in COPIED
        for source in sorted(HOME.glob(pattern))
    }
    for path, text in texts.items():
        if not path.exists():
            write_text(text, path)
            if text.startswith("#!"):
                path.chmod(path.stat().st_mode | 0o111)
    return [p for p, text in texts.items() if p.is_dir() or p.read_bytes() != text.encode()]


@cache
def check_command_line() -> None:
    """Snakemake reads --configfile before any Snakefile, so the default profile calls this."""
    with config_errors():
        warnings = check_arguments(sys.argv[1:])
    for warning in warnings:
        print(f"Warning: {warning}", file=sys.stderr)


@cache
def slurm_status_command() -> str:
    """sacct where Slurm keeps accounts, and else squeue. The Slurm profile calls this.

    Snakemake's plugin waits for ever on a job that its command does not list. Without accounts
    sacct lists none, and squeue forgets a job some time after its end.
    """
    if _output_of("sacct", "--allocations", "--clusters=all", "--starttime=now") is not None:
        return "sacct"
    age = re.search(r"^MinJobAge *= (\d+)", _output_of("scontrol", "show", "config") or "", re.M)
    if age and int(age[1]) <= LONGEST_POLL:
        print(
            f"Warning: sacct does not work here, and Slurm's MinJobAge is {age[1]} s, so Snakemake "
            "may wait for ever on a job that has ended. Ask your administrator for accounting, or "
            f"for a MinJobAge above {LONGEST_POLL} s.",
            file=sys.stderr,
        )
    return "squeue"


def _output_of(*command: str) -> str | None:
    """What a command prints, or None if it is absent, fails or hangs."""
    with suppress(OSError, subprocess.SubprocessError):
        return subprocess.check_output(command, stderr=subprocess.DEVNULL, text=True, timeout=60)
    return None


@contextmanager
def config_errors() -> Iterator[None]:
    """Stop at mistakes in the config or in a rule file, with one line for each."""
    try:
        yield
    except InputError as error:
        sys.exit("\n".join(f"Config error: {line}" for line in str(error).splitlines()))
    except RuleFileError as error:
        sys.exit("\n".join(f"Error in a rule file: {line}" for line in str(error).splitlines()))
