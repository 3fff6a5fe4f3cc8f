"""Scoring the runs that another program has written to files. See `compare_runs`."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from tlpipe.external.in_memory import compare_runs

__all__ = ["compare_runs"]


def __getattr__(name: str) -> Any:
    """Its docstring needs the config's schema, which the jobs should not wait for."""
    if name != "compare_runs":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from tlpipe.external.in_memory import compare_runs

    return compare_runs


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
