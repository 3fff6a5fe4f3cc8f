"""What a row of config/published.csv says: the number that was printed, and whether it counts."""

from dataclasses import dataclass
from decimal import Decimal, InvalidOperation

SLACK = 1e-12  # so that a value exactly half a unit away is not lost to binary rounding


@dataclass(frozen=True)
class PrintedNumber:
    value: float
    half_unit: float  # of its last significant digit

    def is_within(self, distance: float, of: float) -> bool:
        return abs(of - self.value) <= distance * (1 + SLACK)


def printed_number(claim: dict[str, str]) -> PrintedNumber | None:
    """None for a statement in words, and for a 0, which means "exact" and not "below a half".

    The column `printed` shows the significant digits where `published` does not: 0.90, or 8.5e2.
    """
    try:
        number = Decimal(claim["printed"] or claim["published"])
    except InvalidOperation:
        return None
    half_unit = 0.5 * 10.0 ** int(number.as_tuple().exponent)
    return PrintedNumber(float(number), half_unit) if number else None


def rounds_to_print(claim: dict[str, str], value: float) -> bool:
    printed = printed_number(claim)
    return printed is not None and printed.is_within(printed.half_unit, of=value)


def why_not_counted(claim: dict[str, str]) -> str:
    """Empty for a claim that counts as evidence."""
    if claim["part_of"]:
        return f"Not counted: it is part of {claim['part_of']}."
    if claim["basis"] == "calibrated":
        return "Not counted: a constant was chosen to match it."
    return ""
