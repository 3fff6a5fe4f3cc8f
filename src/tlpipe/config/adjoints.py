"""Sensitivity, singular vectors, spectra and the directions of perturbations: docs/adjoints.md."""

from collections.abc import Mapping
from contextlib import suppress
from math import isfinite
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import BeforeValidator, Field

from tlpipe.config.shared import Count, NonNegative, Positive, Section, listed
from tlpipe.errors import InputError

NEVER_SWEPT = "region", "initial_norm", "final_norm"  # a list in these is a range, or has names
CYCLES = 20  # of breeding, by default
Perturbation = Literal["random", "singular_vector", "climatology", "bred"]
DIRECTIONS = (
    "The direction of the perturbations: random, singular_vector (which grows most), climatology "
    "(the difference of two unrelated states) or bred (grown along the run before the start)."
)


def _region(value: object) -> object:
    """As `operators.regions` takes it: each coordinate has two numbers, or else one value."""
    value = {"mask": value} if isinstance(value, str) else value
    if not isinstance(value, Mapping):
        raise ValueError("Input should be ranges such as {lat: [30, 40]} or the name of a mask")
    region: dict[str, Any] = {}
    for name, given in value.items():
        ends = [_number(end) for end in listed(given)]
        are_numbers = all(isinstance(end, float) and isfinite(end) for end in ends)
        if isinstance(given, str) and (name == "mask" or not are_numbers):
            region[str(name)] = given
        elif are_numbers and len(ends) == 1 + isinstance(given, list) and name != "mask":
            region[str(name)] = [ends[0], ends[-1]]
        else:
            wanted = "a name" if name == "mask" else "one value or a range such as [30, 40]"
            raise ValueError(f"Input should be a section whose {name} is {wanted}")
    return region


def _number(value: Any) -> object:
    with suppress(TypeError, ValueError):
        return value if isinstance(value, bool) else float(value)
    return value


def _weighted(value: object) -> object:
    """A variable that is only named has the weight 1."""
    names = listed(value)
    return dict.fromkeys(names, 1.0) if all(isinstance(name, str) for name in names) else value


Region = Annotated[dict[str, Any], BeforeValidator(_region)]
Norm = Annotated[dict[str, NonNegative], BeforeValidator(_weighted)]
WHERE = "Ranges of coordinates, ends included, or the name of a mask. The default is everywhere."
WEIGHTS = "as names, or each with a factor on its share of the squared norm. The default is all."


class Sensitivity(Section):
    aspect: str = Field(
        description="The number to differentiate, at the end of the window: mean, mean_square, "
        "error, or the name of a function in your model's file."
    )
    variable: str | None = Field(
        default=None, description="The variable of the aspect. A sole one need not be named."
    )
    region: Region | None = Field(default=None, description=f"Where the aspect is taken. {WHERE}")
    verifying: str | None = Field(
        default=None, description="The file of the state from which `error` is the distance."
    )

    def check(self, key: str) -> None:
        """`key` is the place of this section in the config."""
        if self.aspect == "error" and not self.verifying:
            raise InputError(
                f"{key}.aspect is error, which is a distance from a state. Give the file of that "
                "state as `verifying`."
            )
        if self.verifying and self.aspect != "error":
            raise InputError(
                f"{key}.verifying serves only the aspect `error`, and not {self.aspect}. Remove it."
            )


class SingularVectors(Section):
    count: Count = Field(default=1, description="How many vectors to find, the largest first.")
    length: Positive | None = Field(
        default=None, description="The time over which they grow most. The default is the window."
    )
    region: Region | None = Field(
        default=None, description=f"Where the final norm is taken. {WHERE}"
    )
    initial_norm: Norm | None = Field(
        default=None, description=f"The variables that may be perturbed, {WEIGHTS}"
    )
    final_norm: Norm | None = Field(
        default=None, description=f"The variables that count at the end, {WEIGHTS}"
    )


class Lyapunov(Section):
    count: Count | None = Field(
        default=None, description="How many exponents to find. The default is all of them."
    )
    length: Positive | None = Field(
        default=None, description="The length of the run. The default is the window."
    )
    transient: NonNegative | None = Field(
        default=None,
        description="The first part of that run, in which the vectors turn towards their "
        "directions and are not yet measured. The default is a fifth.",
    )


class Breeding(Section):
    cycles: Count = Field(
        default=CYCLES, description="How often a bred vector is run and scaled back to its norm."
    )
    interval: Positive | None = Field(
        default=None,
        description="The length of a cycle. By default all take the last quarter of the spin-up.",
    )


def cycle_steps(spin_up_steps: int, cycles: int) -> int:
    """The default length of a cycle of breeding."""
    return max(1, spin_up_steps // (4 * cycles))


class Direction(NamedTuple):
    """Of a perturbation. See `datasets.directions.perturbations`."""

    kind: str = "random"
    steps: int = 0
    cycles: int = 0  # of breeding, each of so many steps
    size: float | None = None

    @property
    def settings(self) -> dict[str, Any]:
        """For the job that makes the perturbation."""
        given = {"kind": self.kind, "steps": self.steps, "size": self.size}
        return {} if self.kind == "random" else given

    @property
    def breeding(self) -> dict[str, Any]:
        """For the job that makes the control run."""
        return {"breeding": [self.cycles, self.steps]} if self.cycles else {}

    @property
    def note(self) -> str:
        """For a figure."""
        return {
            "random": "",
            "singular_vector": f"Perturbations are singular vectors of {self.steps} steps.",
            "climatology": "Perturbations are differences of two unrelated states.",
            "bred": f"Perturbations are bred in {self.cycles} cycles of {self.steps} steps.",
        }[self.kind]
