"""Scoring runs that a user's model has written to files: see docs/external.md."""

from tlpipe.external.comparison import compare_runs

__all__ = ["compare_runs"]
