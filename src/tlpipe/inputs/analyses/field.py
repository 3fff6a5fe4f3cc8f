"""What the readers of NetCDF and GRIB hand on: fields whose values are not read yet."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime

from tlpipe.inputs.analyses.grid import Grid
from tlpipe.inputs.analyses.names import HUMIDITIES
from tlpipe.numerics.arrays import Array

BOTTOM = 850  # hPa: the levels must reach down to here


@dataclass(frozen=True)
class Field:
    """One variable of one source at one time."""

    quantity: str  # a key of `names.QUANTITIES`
    label: str
    units: str
    lead: float  # in seconds
    hPa: Array
    grid: Grid
    read: Callable[[], Array]  # as (level, lat, lon), each in the order of the source
    pressure: Callable[[], Array] | None = None  # likewise, in hPa, if `read` gives model levels
    origin: str = ""  # `names.ECMWF` or `names.GFS`, which have their own relative humidities
    packed_span: float = math.inf  # of its packed integers, in its units
    valid_range: tuple[float, float] = (-math.inf, math.inf)  # beyond which `read` gives NaN
    fault: str = ""  # why it cannot be used, which matters only if it is needed


class Contents(ABC):
    """What the headers of a file or store show."""

    def __init__(self, source: str) -> None:
        self.source = source
        self.quantities: set[str] = set()  # those on levels that we can use
        self.has_model_levels = False
        self.passed_over: dict[str, tuple[str, str]] = {}  # a variable, and why it is of no use
        self.unknown: list[str] = []  # variables on usable levels that hold nothing that we know
        self.undated = 0  # times that the standard calendar lacks

    @abstractmethod
    def times(self) -> list[datetime]: ...

    @abstractmethod
    def at(self, time: datetime) -> list[Field]: ...


def top(quantity: str) -> int:
    """The pressure in hPa up to which the levels must reach."""
    return 300 if quantity in HUMIDITIES else 200


def spans(quantity: str, hPa: Array) -> bool:
    """Whether these levels are enough to start a model from."""
    return len(hPa) >= 3 and hPa.min() <= top(quantity) and hPa.max() >= BOTTOM
