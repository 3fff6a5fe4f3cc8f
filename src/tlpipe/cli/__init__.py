"""The `tlpipe` command. Each subcommand imports only what it needs."""

import argparse
import sys
from collections.abc import Callable, Sequence
from importlib.metadata import version
from pathlib import Path

from tlpipe.cli.verify import Settings, Status, run_in_child
from tlpipe.errors import InputError


def main(arguments: Sequence[str] | None = None) -> None:
    options = vars(_parser().parse_args(arguments))
    if (command := options.pop("command")) == "init":
        _init(options["directory"])
    elif command == "inspect":
        from tlpipe.cli.inspect import inspect

        inspect(**options)
    elif status := run_in_child(Settings(**options)):
        sys.exit(int(status))


def _init(directory: Path) -> None:
    from tlpipe.project import init

    try:
        kept = init(directory)
    except InputError as error:
        sys.exit(f"Error: {error}")
    for path in kept:
        print(f"Kept your {path}.")
    print(f"Now run `snakemake --cores 8 all` in {directory.absolute()}.")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("tlpipe", description="The workflow is run by `snakemake`.")
    parser.add_argument("--version", action="version", version=version("tlpipe"))
    commands = parser.add_subparsers(required=True, dest="command", metavar="{init,inspect,verify}")
    init = commands.add_parser("init", help="lay out a working directory; overwrites nothing")
    init.add_argument("directory", type=Path, metavar="DIR")

    inspect = commands.add_parser(
        "inspect",
        help="say how files would be read as one run",
        description="Say how these files would be read as one run of a comparison: its times, "
        "members, variables, grid and weights, and what is left out. See docs/files.md.",
    )
    inspect.add_argument("paths", nargs="+", metavar="PATH", help="a file, a folder or a glob")
    inspect.add_argument(
        "--key",
        action="append",
        default=[],
        dest="keys",
        metavar="'KEY: VALUE'",
        help="a key as it would stand in the entry, such as 'dimensions: {run: member}'",
    )

    verify = commands.add_parser(
        "verify",
        help="test the tangent and the adjoint of a model or an operator",
        description="Test the tangent and the adjoint of a model or an operator, and say where "
        "the first fault is. It writes no file.",
        epilog=f"Exit status: {Status.RIGHT} if the derivatives that the file has are right, "
        f"{Status.WRONG} if one is wrong, {Status.BAD_INPUT} for bad input or a model that fails, "
        f"{Status.NOT_TESTED} if they could not be tested.",
    )
    verify.add_argument("file", type=Path, metavar="FILE", help="see docs/derivatives.md")
    for flags, least, meaning in [
        (["--steps"], 1, "steps at which to test"),
        (["--spin-up-steps", "--spin_up_steps"], 0, "steps before those, which are tested too"),
        (["--members"], 1, "runs, each from a random state"),
        (["--samples"], 1, "random inputs at which to test an operator"),
        (["--seed"], 0, "of the random states and perturbations"),
    ]:
        default = getattr(Settings, flags[0][2:].replace("-", "_"))
        help_text = f"{meaning} (default: {default})"
        verify.add_argument(
            *flags, type=_whole(least), default=default, metavar="N", help=help_text
        )
    verify.add_argument(
        "--tolerance",
        type=_positive,
        metavar="ERROR",
        help="relative error to allow in derivatives that are approximate on purpose",
    )
    return parser


def _whole(least: int) -> Callable[[str], int]:
    def convert(text: str) -> int:
        if not text.isdecimal() or int(text) < least:
            raise argparse.ArgumentTypeError(f"got {text}. Give a whole number from {least} on")
        return int(text)

    return convert


def _positive(text: str) -> float:
    try:
        if 0 < float(text) < float("inf"):
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"got {text}. Give a number above zero, such as 1e-3")
