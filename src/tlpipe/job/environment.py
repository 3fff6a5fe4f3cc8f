"""Environment variables for every process that opens a user's files or loads their model."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

DEFAULTS = {
    "HDF5_USE_FILE_LOCKING": "FALSE",  # NFS and Lustre may refuse locks, and a file has one writer
    "XLA_PYTHON_CLIENT_PREALLOCATE": "false",  # or JAX takes 75% of a GPU's memory as it starts
}


@contextmanager
def planning_environment() -> Iterator[None]:
    """Set the defaults while planning only, so that a host workflow's jobs do not inherit them."""
    added = {name: value for name, value in DEFAULTS.items() if name not in os.environ}
    os.environ.update(added)
    try:
        yield
    finally:
        for name in added:
            os.environ.pop(name, None)
