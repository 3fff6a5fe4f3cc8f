"""Random numbers that depend neither on job order nor on which members share a job."""

import hashlib
from collections.abc import Iterable

import numpy as np


def generators(
    seed: int, experiment: str, purpose: str, members: Iterable[int]
) -> list[np.random.Generator]:
    name = int.from_bytes(hashlib.sha256(f"{experiment}/{purpose}".encode()).digest())
    return [np.random.default_rng([name, int(member), seed]) for member in members]
