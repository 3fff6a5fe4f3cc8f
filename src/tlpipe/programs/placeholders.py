"""Filling in a command's {placeholders}, so that a path is only text wherever it stands.

No way of quoting is right in all of a shell's contexts. So each path is given in plain characters,
which need no quotes, if need be by way of a link.
"""

import os
import re
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path

PLAIN = re.compile(r"[A-Za-z0-9_./+-]+")
PLACEHOLDER = re.compile(r"\\.|(?<!\$)\{(\w+)\}")  # and neither \{name} nor the shell's ${name}


def filled(command: str, places: Mapping[str, object]) -> str:
    """The command with these values. Other words in braces are left as they are."""
    return PLACEHOLDER.sub(lambda match: str(places.get(match[1], match[0])), command)


@contextmanager
def plain_names(*folders: Path) -> Iterator[list[str]]:
    """Absolute paths of these folders in plain characters. Any links last as long as the block.

    A folder within an earlier one stays within it, as a container that mounts only that needs.
    """
    names: dict[Path, str] = {}
    with ExitStack() as links:
        for folder in (folder.absolute() for folder in folders):
            within = [
                f"{name}/{folder.relative_to(other)}"
                for other, name in names.items()
                if folder.is_relative_to(other)
            ]
            plain = next(filter(PLAIN.fullmatch, [str(folder), *within]), None)
            names[folder] = plain or links.enter_context(_link_to(folder))
        yield [names[folder.absolute()] for folder in folders]


@contextmanager
def _link_to(folder: Path) -> Iterator[str]:
    usual = tempfile.gettempdir()
    with tempfile.TemporaryDirectory(
        prefix="tlpipe-", dir=usual if PLAIN.fullmatch(usual) else "/tmp"
    ) as holder:
        Path(holder, "link").symlink_to(folder)
        yield os.path.join(holder, "link", ".")  # noqa: PTH118  the dot makes `find` follow it
