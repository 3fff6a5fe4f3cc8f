"""Random numbers that depend neither on job order nor on how many members there are."""

import hashlib

import numpy as np


def generators(seed: int, experiment: str, purpose: str, members: int) -> list[np.random.Generator]:
    name = int.from_bytes(hashlib.sha256(f"{experiment}/{purpose}".encode()).digest())
    return [np.random.default_rng([name, member, seed]) for member in range(members)]
