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
    stappers2012: Stappers2012 = Stappers2012()
    quadrature: QuadratureStudy = QuadratureStudy()
    extensions: Extensions = Extensions()
    further_research: FurtherResearch = FurtherResearch()
    models: dict[Name, ModelEntry] = Field(default_factory=dict)
    experiments: dict[Name, Any] = Field(default_factory=dict)  # checked point by point
    assimilations: dict[Name, Any] = Field(  # checked point by point
        default_factory=dict, description="Cycled twin 4D-Var, each entry swept over its lists."
    )
    comparisons: dict[Name, ComparisonEntry] = Field(default_factory=dict)
    programs: dict[Name, ProgramEntry] = Field(default_factory=dict)
    tanguay1997: Tanguay1997 = Tanguay1997()
    cape: Cape = Cape()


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
