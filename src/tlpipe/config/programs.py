"""An entry under `programs`: see docs/programs.md."""

import re
from math import isclose
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import BeforeValidator, Field

from tlpipe.config.adjoints import Sensitivity, SingularVectors
from tlpipe.config.external import Files, Scales, Scored
from tlpipe.config.run_kinds import chosen_runs, kinds_in, runs_section, with_options
from tlpipe.config.shared import Count, NonNegative, Positive, Section, Whole, listed
from tlpipe.errors import InputError

# The files of each command.
PLACES = {
    "nonlinear": ("start", "output"),
    "tangent": ("trajectory", "perturbation", "output"),
    "adjoint": ("trajectory", "gradient", "output"),
}
ASPECTS = "mean", "mean_square", "error"
DIFFERENCES = "differences"

if TYPE_CHECKING:
    ProgramRuns = Section
else:
    ProgramRuns = runs_section("programs")


class ProgramEntry(Scored):
    nonlinear: str = Field(description="The command that runs from {start} and writes {output}.")
    tangent: str | None = Field(
        default=None,
        description="The command that runs {perturbation} about {trajectory} and writes {output}; "
        "or `differences`, for a program with no tangent linear code.",
    )
    adjoint: str | None = Field(
        default=None,
        description="The command that runs {gradient} back along {trajectory} and writes {output}.",
    )
    start: Files = Field(description="The start of the control run, or one for each member.")
    perturbed_start: Files | None = Field(
        default=None, description="The start plus the perturbation, for each member."
    )
    increment: Files | None = Field(
        default=None, description="The perturbation itself, in place of `perturbed_start`."
    )
    variables: Scales = Field(
        description="Every field to combine in starts and trajectories, each with its scale."
    )
    sizes: Annotated[list[Positive], BeforeValidator(listed), Field(min_length=1)] = Field(
        default=[1.0], description="Multiples of the perturbation."
    )
    runs: Annotated[ProgramRuns, BeforeValidator(with_options)] | None = Field(
        default=None,
        description="The kinds of linear run, each with its options. The default is `standard` and "
        "`optimal`, as far as the entry can make them. With no `tangent`, it is `opposite`.",
    )
    length: Positive | None = Field(
        default=None, description="The {length} of a whole run, in the command's own unit."
    )
    restart_every: Positive | None = Field(
        default=None,
        description="The {length} of the pieces in which differences follow the mean trajectory.",
    )
    sensitivity: Sensitivity | None = Field(
        default=None, description="The gradient of a forecast aspect, by the `adjoint` command."
    )
    singular_vectors: SingularVectors | None = Field(
        default=None, description="The perturbations that grow most, by `tangent` and `adjoint`."
    )
    floor_size: NonNegative | None = Field(
        default=None,
        description="The size at which the floor is measured, or 0 to skip it. The default is "
        "1e-4, or 1e-2 in single precision.",
    )
    data: Annotated[list[str], BeforeValidator(listed)] = Field(
        default=[],
        description="Other files or folders that the commands rest on, such as executables and "
        "namelists.",
    )
    threads: Count = Field(default=1, description="The threads of each rank: its {threads}.")
    tasks: Count = Field(default=1, description="The MPI ranks of each command: its {tasks}.")
    gpus: Annotated[Whole, Field(ge=0)] = Field(
        default=0, description="The GPUs to ask of a cluster for each command."
    )
    mem_mb: Count = Field(default=1000, description="The MB of memory that each command needs.")
    runtime: Count = Field(
        default=60,
        description="The minutes to ask of a cluster for each command. If it is given, a command "
        "that takes longer is ended on any machine.",
    )

    @property
    def by_differences(self) -> bool:
        """Whether differences of nonlinear runs stand in for a tangent command."""
        return (self.tangent or "").strip() == DIFFERENCES

    @property
    def commands(self) -> dict[str, str]:
        """Those that are given, by their keys."""
        given = {name: getattr(self, name) for name in PLACES}
        given["tangent"] = None if self.by_differences else self.tangent
        return {name: command for name, command in given.items() if command is not None}

    @property
    def measured(self) -> list[str]:
        """The variables whose scale is not 0."""
        return [name for name, scale in self.variables.items() if scale != 0]

    @property
    def pieces(self) -> int:
        """Into which `restart_every` cuts the window, or 0 without it."""
        if not (self.length and self.restart_every):
            return 0
        return round(min(self.length / self.restart_every, 1e30))

    @property
    def chosen(self) -> dict[str, dict[str, Any]]:
        """The runs, with their options."""
        if self.runs is None:
            if self.by_differences and not self.restart_every:
                return {"standard": {}}
            return {"standard": {}, "optimal": {}} if self.tangent else {"opposite": {}}
        runs = self.runs.model_dump(exclude_none=True)
        given = self.runs.model_dump(exclude_none=True, exclude_unset=True)
        if "relinearized" in runs and "first_guess" not in given["relinearized"]:
            runs["relinearized"]["first_guess"] = "zero"  # the standard run then serves again
        return runs

    @property
    def first_guess(self) -> str | None:
        """That of relinearization, if it is asked for."""
        return self.chosen.get("relinearized", {}).get("first_guess")

    def check(self, key: str) -> None:
        """`key` is the place of this entry in the config."""
        super().check(key)
        if bool(self.perturbed_start) == bool(self.increment):
            fault = "both perturbed_start and" if self.increment else "no perturbed_start and no"
            raise InputError(f"{key} has {fault} increment. Give one of them.")
        self._check_places(key)
        self._check_pieces(key)
        self._check_runs(key)
        if self.sensitivity:
            self._check_sensitivity(f"{key}.sensitivity", self.sensitivity)
        if self.singular_vectors:
            self._check_singular_vectors(f"{key}.singular_vectors", self.singular_vectors)

    def _check_places(self, key: str) -> None:
        for name, command in self.commands.items():
            wanted = ", ".join(f"{{{place}}}" for place in PLACES[name])
            hint = f" Or make it `{DIFFERENCES}`." * (name == "tangent" and "{" not in command)
            for place in sorted({"trajectory", "perturbation", *PLACES[name]}):
                if (f"{{{place}}}" in command) != (place in PLACES[name]):
                    fault = "lacks" if place in PLACES[name] else "has"
                    raise InputError(
                        f"{key}.{name} {fault} {{{place}}}. Its files are {wanted}.{hint}"
                    )
            if _has_length(command) and not self.length:
                raise InputError(f"{key}.{name} has {{length}}. Give its value as `length`.")
        if self.length and not any(map(_has_length, self.commands.values())):
            raise InputError(
                f"{key}.length reaches no command. Put {{length}} where `nonlinear` takes it."
            )

    def _check_pieces(self, key: str) -> None:
        if not self.restart_every:
            return
        if not self.by_differences:
            raise InputError(f"{key}.restart_every serves only `tangent: differences`. Remove it.")
        if not self.length:
            raise InputError(
                f"{key}.restart_every needs the `length` of a whole run, in the same unit. Give "
                "that, and put {length} where `nonlinear` takes it."
            )
        if not isclose(self.pieces * self.restart_every, self.length):
            raise InputError(
                f"{key}.restart_every is {self.restart_every:g}, which does not divide the length, "
                f"{self.length:g}. Make the pieces equally long."
            )

    def _check_runs(self, key: str) -> None:
        if self.runs and not chosen_runs("programs", key.partition(".")[2], self.runs):
            kinds = ", ".join(kinds_in("programs"))
            raise InputError(f"{key}.runs is empty. Give any of: {kinds}.")
        if self.first_guess == "constant" and self.first_lead_time:
            raise InputError(
                f"{key}.runs.relinearized.first_guess is constant, which needs the start to be the "
                "first record of each run. Have the program write it, or make the first guess zero."
            )
        for run in self.chosen if "tangent" not in self.commands else ():
            if run == "optimal" and self.by_differences and not self.restart_every:
                raise InputError(
                    f"{key}.runs has optimal, for which differences must restart from the mean "
                    "trajectory. Give `length` and `restart_every`."
                )
            if run != "opposite" and not (self.by_differences and run in ("standard", "optimal")):
                raise InputError(
                    f"{key}.runs has {run}, which needs a `tangent` command. Without one there is "
                    f"opposite, and with `tangent: {DIFFERENCES}` also standard and optimal."
                )

    def _check_sensitivity(self, key: str, s: Sensitivity) -> None:
        s.check(key)
        if not self.adjoint:
            raise InputError(f"{key} needs an `adjoint` command. Add one.")
        if s.aspect not in ASPECTS:
            raise InputError(f"{key}.aspect is {s.aspect!r}. Make it one of: {', '.join(ASPECTS)}.")
        names = self.measured if s.aspect == "error" else list(self.variables)
        is_needed = s.aspect != "error" and len(self.measured) > 1
        if s.variable not in names and (s.variable or is_needed):
            raise InputError(f"{key}.variable is {s.variable}. Make it one of: {', '.join(names)}.")

    def _check_singular_vectors(self, key: str, s: SingularVectors) -> None:
        if not self.commands.keys() >= {"tangent", "adjoint"}:
            raise InputError(f"{key} needs a `tangent` command and an `adjoint` command. Add them.")
        if s.length and not _has_length(self.nonlinear):
            raise InputError(
                f"{key}.length is the {{length}} of a control run of its own. Put {{length}} where "
                "`nonlinear` takes it, or remove this key for the whole window."
            )
        for name, norm in ("initial_norm", s.initial_norm), ("final_norm", s.final_norm):
            if other := [variable for variable in norm or () if variable not in self.measured]:
                raise InputError(
                    f"{key}.{name} has {other[0]}, which is not measured. Use any of: "
                    f"{', '.join(self.measured)}."
                )


def entry_keys() -> dict[str, Any]:
    """The keys that an entry may have, for suggestions after a mistake."""
    kinds = kinds_in("programs").items()
    runs = {run: dict.fromkeys(kind.offered["programs"]) for run, kind in kinds}
    return dict.fromkeys(ProgramEntry.model_fields) | {
        "runs": runs,
        "sensitivity": dict.fromkeys(Sensitivity.model_fields),
        "singular_vectors": dict.fromkeys(SingularVectors.model_fields),
    }


def _has_length(command: str) -> bool:
    return bool(re.search(r"(?<![$\\])\{length\}", command))  # and not the shell's ${length}
