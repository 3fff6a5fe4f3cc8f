"""The ROMS double gyre of ../shared/roms, and the results that an independent script found."""

import re
from itertools import product

from tests.conftest import ROOT

ROMS = ROOT.parent / "shared" / "roms"
ENERGY_WEIGHTS = {"zeta": 9.81, "u": 125, "v": 125, "temp": 8.175}
ROMS_SCALES = {name: weight**-0.5 for name, weight in ENERGY_WEIGHTS.items()}


def roms_table():
    """The similarity and the relative error in its README, by run, variable and day."""
    table = {}
    for variable, cells in re.findall(
        r"^\| (\w+) \| (\d.*)", (ROMS / "README.md").read_text(), re.M
    ):
        pairs = re.findall(r"([\d.]+) / ([\d.]+)", cells)
        for (run, day), pair in zip(
            product(["standard", "optimal"], [3, 12, 30]), pairs, strict=True
        ):
            table[run, variable, day] = tuple(map(float, pair))
    assert len(table) == 42
    return table
