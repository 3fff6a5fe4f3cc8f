"""The whole config."""

from collections.abc import Mapping
from typing import Any

from pydantic import Field, ValidationError

from tlpipe.config.cape import Cape
from tlpipe.config.extensions import Extensions
from tlpipe.config.external import ComparisonEntry
from tlpipe.config.further_research import FurtherResearch
from tlpipe.config.mistakes import explain
from tlpipe.config.models import ModelEntry, Name
from tlpipe.config.programs import ProgramEntry, entry_keys
from tlpipe.config.quadrature import QuadratureStudy
from tlpipe.config.shared import Shared
from tlpipe.config.stappers2012 import Stappers2012
from tlpipe.config.tanguay1997 import Tanguay1997
from tlpipe.errors import InputError


class Config(Shared):
    stappers2012: Stappers2012 = Field(
        default=Stappers2012(),
        description="The experiments of Stappers and Barkmeijer (2012). Durations are in days for"
        " the QG model, and else in the model's time unit.",
    )
    quadrature: QuadratureStudy = Field(
        default=QuadratureStudy(),
        description="The experiments of the thesis's chapters 1 and 4, and two that extend them.",
    )
    extensions: Extensions = Field(
        default=Extensions(), description="Our own experiments on long windows."
    )
    further_research: FurtherResearch = Field(
        default=FurtherResearch(),
        description="The thesis's open questions. They take forcing, diffusion and spin-up from "
        "`lorenz96` and `qg`, but always have the published sizes and time steps.",
    )
    models: dict[Name, ModelEntry] = Field(
        default_factory=dict, description="Your own models, each under a name that you choose."
    )
    # These two are checked point by point, once their sweeps are written out.
    experiments: dict[Name, Any] = Field(
        default_factory=dict,
        description="Your own experiments, each under a name that you choose. A list in place of "
        "a value is a sweep.",
    )
    assimilations: dict[Name, Any] = Field(
        default_factory=dict,
        description="Cycled twin 4D-Var, each entry under a name that you choose. A list in "
        "place of a value is a sweep.",
    )
    comparisons: dict[Name, ComparisonEntry] = Field(
        default_factory=dict,
        description="Runs that you have as files, each set under a name that you choose.",
    )
    programs: dict[Name, ProgramEntry] = Field(
        default_factory=dict, description="Your own executables, each under a name that you choose."
    )
    tanguay1997: Tanguay1997 = Field(
        default=Tanguay1997(),
        description="The experiments of Tanguay et al. (1997). The grid length is 1°, and a step "
        "is 1 hour.",
    )
    cape: Cape = Field(
        default=Cape(), description="The CAPE singular vectors of the thesis's chapter 2."
    )


def load(raw: Mapping[str, Any]) -> Config:
    """Check a config. Keys that it leaves out take their published values."""
    defaults = Config().model_dump()
    try:
        config = Config.model_validate(_merged(defaults, raw))
    except ValidationError as error:
        raise explain(error, defaults | _keys_of(raw)) from None
    config.tanguay1997.check()
    config.models.update({name: entry.with_runs(name) for name, entry in config.models.items()})
    for name, model in config.models.items():
        model.check(name)
    for name, comparison in config.comparisons.items():
        comparison.check(f"comparisons.{name}")
    if "run" in config.programs:
        raise InputError("programs.run would take the name of the rule program_run. Rename it.")
    for name, program in config.programs.items():
        program.check(f"programs.{name}")
    return config


def _keys_of(raw: Mapping[str, Any]) -> dict[str, Any]:
    """The keys that each entry of this config may have, for suggestions after a mistake."""
    keys = {"comparisons": dict.fromkeys(ComparisonEntry.model_fields), "programs": entry_keys()}
    return {
        section: {str(name): known for name in raw[section]}
        for section, known in keys.items()
        if isinstance(raw.get(section), Mapping)
    }


def _merged(default: Any, given: Any) -> Any:
    if isinstance(default, dict) and isinstance(given, Mapping):
        return default | {key: _merged(default.get(key), value) for key, value in given.items()}
    if isinstance(given, Mapping):
        return {key: _merged(None, value) for key, value in given.items()}
    # Snakemake makes text of every nested --config value.
    return None if given in ("null", "Null", "NULL", "None", "~") else given
