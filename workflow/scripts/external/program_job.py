"""What the scripts that run a program's commands share."""

from collections.abc import Callable
from typing import Any

from tlpipe.programs.commands import Command


def with_commands(function: Callable[..., None]) -> Callable[..., None]:
    """The function is given each of the job's commands by its key, ready to be run."""

    def job(commands: dict[str, Any], allotment: dict[str, Any], **settings: Any) -> None:
        function(**{kind: Command(**c, **allotment) for kind, c in commands.items()}, **settings)

    return job
