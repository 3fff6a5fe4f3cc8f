"""Users' programs, and the NetCDF files that those write: see docs/external.md."""

from tlpipe.external.comparison import compare_runs

__all__ = ["compare_runs"]
