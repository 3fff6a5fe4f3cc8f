"""What a study delivers."""

from dataclasses import dataclass, field
from typing import Any

from tlpipe.studies.task import Task


@dataclass(frozen=True)
class Measure:
    """How a claim is measured: a function that turns stored results into one number."""

    function: str
    arguments: dict[str, Any]
    is_mean: bool = True  # over members, so that it has a standard error


@dataclass
class Study:
    targets: dict[str, Task] = field(default_factory=dict)
    claims: dict[str, Measure] = field(default_factory=dict)
    lacks: str = ""  # why it cannot run with what is installed

    def figure(self, target: str, function: str, note: str = "", /, **arguments: Any) -> None:
        output = f"results/figures/{target}.png"
        self.targets[target] = Task(output, f"tlpipe.figures.{function}", arguments, note=note)

    def table(self, target: str, function: str, **arguments: Any) -> None:
        self.targets[target] = Task(f"results/tables/{target}.csv", f"tlpipe.{function}", arguments)

    def claim(self, name: str, function: str, is_mean: bool = True, **arguments: Any) -> None:
        self.claims[name] = Measure(f"tlpipe.scoring.{function}", arguments, is_mean)
