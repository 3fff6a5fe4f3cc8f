"""An entry under `comparisons`, and the keys that `programs` shares: see docs/external.md."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from tlpipe.config.reading import Reading
from tlpipe.config.shared import Count, NonNegative, Number, listed
from tlpipe.errors import InputError


def _is_names(value: object) -> bool:
    """One, or a list of them."""
    names = listed(value)
    return bool(names) and all(isinstance(name, str) and name.strip() for name in names)


def _files(value: object) -> object:
    if not _is_names(value):
        raise ValueError("Input should be a file or a glob or a list of them")
    return listed(value)


def _runs(value: object) -> object:
    items = listed(value)
    if not items or not all(map(_is_names, items)):
        raise ValueError("Input should be a file or a glob or a list of them or of lists")
    return items


def _named_runs(value: object) -> object:
    return {"linear": value} if isinstance(value, str | list) else value


def _as_section(value: object) -> object:
    """Names alone become keys without values."""
    return dict.fromkeys(listed(value)) if _is_names(value) else value


def _weights(value: object) -> object:
    if not all(map(_is_names, value.values() if isinstance(value, Mapping) else [value])):
        raise ValueError("Input should be names of variables or a section with some for each")
    return value


Files = Annotated[list[str], BeforeValidator(_files)]
RunFiles = Annotated[list[Any], BeforeValidator(_runs)]
Scales = Annotated[dict[str, NonNegative | None], BeforeValidator(_as_section)]


class Scored(Reading):
    variables: Scales | None = Field(
        default=None,
        description="The variables to measure, each with its scale: a typical size in its own "
        "unit, by which it is divided. A scale of 0 leaves a variable out. One "
        "without a scale gets the root mean square of its true increment. By default "
        "all fields are measured that vary in time and differ between the runs.",
    )
    weights: Annotated[Any, BeforeValidator(_weights)] | None = Field(
        default=None,
        description="Variables of the control, such as cell areas, whose product weighs each "
        "point. Each applies where its dimensions fit, unless you give them by "
        "variable, as in `{temp: [area, dz]}`. The default is the areas that the files "
        "name, or else the cosine of the latitude, or else 1. `cos_latitude` does without the "
        "files' areas, and `none` makes all points count alike.",
    )
    threshold: Annotated[Number, Field(gt=0, lt=1)] = Field(
        default=0.7,
        description="The mean similarity, between 0 and 1, below which a linear run no longer "
        "holds.",
    )
    show: str | None = Field(
        default=None,
        description="The variable whose fields are drawn. By default it is the one with the "
        "largest share of the norm.",
    )
    first_lead_time: NonNegative | None = Field(
        default=None,
        description="The lead time of the first record, if the start itself is not stored. It is "
        "in days if the files' unit of time is known, and otherwise in that unit.",
    )

    def check(self, key: str) -> None:
        if self.variables is None:
            return
        measured = [name for name, scale in self.variables.items() if scale != 0]
        if not measured:
            raise InputError(f"{key}.variables measures nothing. Give one a scale other than 0.")
        if self.show not in (None, *measured):
            raise InputError(f"{key}.show is {self.show!r}. Make it one of: {', '.join(measured)}.")
        if isinstance(self.weights, dict) and (other := set(self.weights) - set(self.variables)):
            raise InputError(f"{key}.weights has {min(other)}, which is not under `variables`.")


class ComparisonEntry(Scored):
    control: RunFiles = Field(description="The unperturbed nonlinear run.")
    perturbed: RunFiles = Field(description="The nonlinear run from the perturbed start.")
    linear: Annotated[dict[str, RunFiles], BeforeValidator(_named_runs)] = Field(
        default={},
        description="The linear runs, by any names, or a single one. They hold increments, and "
        "not whole fields.",
    )
    opposite: RunFiles | None = Field(
        default=None,
        description="The nonlinear run from the negated perturbation, for a model that has no TL "
        "code. The control less this run is scored, since it equals the increment for "
        "as long as the model is linear.",
    )
    mem_mb: Count | None = Field(
        default=None,
        description="The memory to ask of a cluster, in MB, in place of tlpipe's estimate.",
    )
    runtime: Count | None = Field(
        default=None,
        description="The time to ask of a cluster, in minutes, in place of tlpipe's estimate.",
    )

    def check(self, key: str) -> None:
        super().check(key)
        if not self.linear and not self.opposite:
            raise InputError(f"{key} has nothing to score. Add `linear`, `opposite` or both.")
