"""The `tlpipe` command."""

import argparse
import sys
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path

from tlpipe.errors import InputError
from tlpipe.project import init


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser("tlpipe", description="The workflow is run by `snakemake`.")
    parser.add_argument("--version", action="version", version=version("tlpipe"))
    commands = parser.add_subparsers(required=True, metavar="init")
    command = commands.add_parser("init", help="lay out a working directory; overwrites nothing")
    command.add_argument("directory", type=Path, metavar="DIR")
    directory = parser.parse_args(arguments).directory
    try:
        kept = init(directory)
    except InputError as error:
        sys.exit(f"Error: {error}")
    for path in kept:
        print(f"Kept your {path}.")
    print(f"Now run `snakemake --cores 8 all` in {directory.absolute()}.")
