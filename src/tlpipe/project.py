"""A working directory outside the checkout, and what its files call."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path

from tlpipe.config.text import check_arguments
from tlpipe.errors import InputError
from tlpipe.plan.slips import RuleFileError
from tlpipe.storage.files import write_text
from tlpipe.storage.home import HOME

__all__ = ["SNAKEFILE", "check_command_line"]

SNAKEFILE = str(HOME / "Snakefile")
COPIED = [
    "sweep.yaml",
    "config/*.yaml",
    "profiles/*/config.yaml",
    "examples/**/*.py",
    "examples/**/*.f90",
    "examples/**/*.yaml",
]
# The rules stay in the installation, so that they are upgraded together with the library.
INCLUDE = """# tlpipe. Run `snakemake --cores 8 all`. The settings are in config/config.yaml.

from tlpipe.project import SNAKEFILE


include: SNAKEFILE


workflow.default_target = "all"
"""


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
    return [p for p, text in texts.items() if p.is_dir() or p.read_bytes() != text.encode()]


@cache
def check_command_line() -> None:
    """Snakemake reads --configfile before any Snakefile, so the default profile calls this."""
    with config_errors():
        warnings = check_arguments(sys.argv[1:])
    for warning in warnings:
        print(f"Warning: {warning}", file=sys.stderr)


@contextmanager
def config_errors() -> Iterator[None]:
    """Stop at mistakes in the config or in a rule file, with one line for each."""
    try:
        yield
    except InputError as error:
        sys.exit("\n".join(f"Config error: {line}" for line in str(error).splitlines()))
    except RuleFileError as error:
        sys.exit("\n".join(f"Error in a rule file: {line}" for line in str(error).splitlines()))


@contextmanager
def without_hdf5_locks() -> Iterator[None]:
    """Planning opens users' files, which NFS and Lustre may refuse to lock.

    The variable is removed again, so that the jobs of a host workflow do not inherit it.
    """
    given = "HDF5_USE_FILE_LOCKING" in os.environ
    os.environ.setdefault("HDF5_USE_FILE_LOCKING", "FALSE")
    try:
        yield
    finally:
        if not given:
            del os.environ["HDF5_USE_FILE_LOCKING"]
