"""What relinearization makes of terms of higher order than the second: appendix D."""

from fractions import Fraction
from math import comb


def coefficients(order: int) -> list[dict[str, int | Fraction]]:
    """The coefficient of the term of degree k in x within an n-linear term, up to n = order."""
    return [
        {
            "n": n,
            "k": k,
            "exact": comb(n, k),  # (D.3)
            "factor": Fraction(k, 2 ** (k - 1)),
            "relinearized": comb(n, k) * Fraction(k, 2 ** (k - 1)),  # (D.6)
        }
        for n in range(1, order + 1)
        for k in range(1, n + 1)
    ]
