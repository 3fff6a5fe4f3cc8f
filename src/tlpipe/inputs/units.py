"""Units as files spell them: `m s**-1`, `meter / second`, `Hectopascal(hPa)`, `deg C`.

Libraries for units do not serve here. They read `mb` as a millibarn and `C` as a coulomb, and each
knows only some of the ways to write a power.
"""

import math
import re
from collections import Counter
from typing import NamedTuple


class Unit(NamedTuple):
    """A value in this unit is `scale` × value + `offset` in SI units."""

    scale: float
    powers: dict[str, int]  # of m, s, kg, K, Pa and mol
    offset: float = 0.0


WORDS = {
    r"m|met(er|re)s?|gpm|gpmet(er|re)s?": Unit(1, {"m": 1}),
    r"(gp)?dam|gpdm|de[ck]amet(er|re)s?": Unit(10, {"m": 1}),
    r"(gp)?km|kilomet(er|re)s?": Unit(1000, {"m": 1}),
    r"cm|centimet(er|re)s?": Unit(0.01, {"m": 1}),
    r"mm|millimet(er|re)s?": Unit(1e-3, {"m": 1}),
    r"ft|foot|feet": Unit(0.3048, {"m": 1}),
    r"mi|miles?": Unit(1609.344, {"m": 1}),
    r"s|secs?|seconds?": Unit(1, {"s": 1}),
    r"nanoseconds?|ns": Unit(1e-9, {"s": 1}),
    r"microseconds?|us": Unit(1e-6, {"s": 1}),
    r"milliseconds?": Unit(1e-3, {"s": 1}),
    r"mins?|minutes?": Unit(60, {"s": 1}),
    r"h|hrs?|hours?": Unit(3600, {"s": 1}),
    r"d|days?": Unit(86400, {"s": 1}),
    r"kts?|kn|knots?": Unit(1852 / 3600, {"m": 1, "s": -1}),
    r"mps": Unit(1, {"m": 1, "s": -1}),
    r"mph": Unit(0.44704, {"m": 1, "s": -1}),
    r"kph|kmh": Unit(1 / 3.6, {"m": 1, "s": -1}),
    r"kg|kilograms?": Unit(1, {"kg": 1}),
    r"g|grams?": Unit(1e-3, {"kg": 1}),
    r"mg|milligrams?": Unit(1e-6, {"kg": 1}),
    r"j|joules?": Unit(1, {"kg": 1, "m": 2, "s": -2}),
    r"w|watts?": Unit(1, {"kg": 1, "m": 2, "s": -3}),
    r"k|kelvins?": Unit(1, {"K": 1}),
    r"c|celsius|centigrade": Unit(1, {"K": 1}, 273.15),
    r"f|fahrenheit": Unit(5 / 9, {"K": 1}, 459.67 * 5 / 9),
    r"pa|pascals?": Unit(1, {"Pa": 1}),
    r"hpa|hectopascals?|mbs?|mbars?|millibars?": Unit(100, {"Pa": 1}),
    r"kpa|kilopascals?|cb|centibars?": Unit(1000, {"Pa": 1}),
    r"n|newtons?": Unit(1, {"Pa": 1, "m": 2}),
    r"dbars?|decibars?": Unit(1e4, {"Pa": 1}),
    r"bars?": Unit(1e5, {"Pa": 1}),
    r"%|percent(age)?|pct": Unit(0.01, {}),
    r"fraction|vmr": Unit(1, {}),
    r"mol|moles?": Unit(1, {"mol": 1}),
    r"mmol|millimoles?": Unit(1e-3, {"mol": 1}),
    r"umol|micromoles?": Unit(1e-6, {"mol": 1}),
    r"ppm[vm]?": Unit(1e-6, {}),
    r"ppb[vm]?": Unit(1e-9, {}),
}
SPELLINGS = [
    (r"(?<=[a-z] )\(.*\)$|(?<=pascal)\(.*\)$", ""),  # a word, and then its symbol
    (r"\(?0 ?- ?1\)?$", "fraction"),
    (r"°|\bdeg(rees?)?|geopotential|\*\*|\^|[(){}\[\]]", ""),
    (r"\bper\b", "/"),
    (r"\b(m|km|cm|g|kg|j|n|mol)(s|h|kg|m|mol)(?= ?-\d)", r"\1 \2"),  # ms-1
    (r"^v ?/ ?v$", "vmr"),
]
FACTOR = re.compile(r"[\s*.·]*(/?)\s*([a-z%]+)\s*([-+]?\d+)?\s*")
BY_VOLUME = re.compile(r"mol|pp[mb]v?\b|vmr|v ?/ ?v|m\W*[3³]")
UNSTATED = {"", "1", "none", "unknown", "na", "nondimensional", "dimensionless", "psu", "pss78"}
NUMBER = re.compile(r"10\s*-\d+|\d+\.?\d*(e[-+]?\d+)?")


def parse(text: object) -> Unit | None:
    """None if the text is empty, or no unit that we know."""
    rest = (
        str(text).lower().replace("_", " ").translate(str.maketrans("⁻−¹²³µμ", "--123uu")).strip()
    )
    for spelling, plain in SPELLINGS:
        rest = re.sub(spelling, plain, rest).strip()
    if not rest:
        return None
    scale, offset, powers = 1.0, 0.0, Counter[str]()
    if number := NUMBER.match(rest):
        scale, rest = float(re.sub(r"^10\s*-", "1e-", number[0])), rest[number.end() :]
    while rest:
        factor = FACTOR.match(rest)
        unit = factor and next((u for w, u in WORDS.items() if re.fullmatch(w, factor[2])), None)
        if not (factor and unit):
            return None
        power = int(factor[3] or 1) * (-1 if factor[1] else 1)
        powers.update({base: power * n for base, n in unit.powers.items()})
        scale, offset, rest = scale * unit.scale**power, unit.offset, rest[factor.end() :]
    return Unit(scale, {base: n for base, n in powers.items() if n}, offset) if scale else None


def is_by_volume(text: str) -> bool:
    """Whether a ratio is one of moles or volumes, and not of masses."""
    return bool(BY_VOLUME.search(text.lower()))


def size(text: object, base: str) -> float | None:
    """How many of this base unit the unit is, if it is of that kind."""
    unit = parse(text)
    return unit.scale if unit and unit.powers == {base: 1} else None


def conversion(given: str, wanted: str) -> tuple[float, float] | None:
    """The factor and the shift from one unit to another, or None if they may not be the same.

    Files often have "1" for no statement, or add a word to a unit.
    """
    a, b = parse(given), parse(wanted)
    plain = [re.sub(r"[\W_]", "", text.lower()) for text in (given, wanted)]
    is_unstated = not UNSTATED.isdisjoint(plain)
    if not (a and b):
        words = [
            re.sub(r"\b(perturbation|increment|anomaly|tl)\b|[\W_]", "", t.lower())
            for t in (given, wanted)
        ]
        return (1, 0) if is_unstated or words[0] == words[1] else None
    if _kind(a) != _kind(b):
        return (1, 0) if is_unstated else None
    factor = 1 if math.isclose(a.scale, b.scale) else a.scale / b.scale
    # A salinity of 35 has the units 1e-3 in one file, and 1 in the next.
    are_numbers = all(NUMBER.fullmatch(text) for text in (given, wanted))
    by_volume = not (a.powers or is_unstated) and is_by_volume(given) != is_by_volume(wanted)
    if by_volume or (are_numbers and factor != 1):
        return None
    return factor, (a.offset - b.offset) / b.scale


def _kind(unit: Unit) -> dict[str, int]:
    powers = Counter(unit.powers)
    pascals = powers.pop("Pa", 0)
    powers.update({"kg": pascals, "m": -pascals, "s": -2 * pascals})
    return {base: power for base, power in powers.items() if power}
