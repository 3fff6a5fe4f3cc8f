"""How figures name the interpolation schemes."""

NAMES = {
    "linear": "linear",
    "lagrange": "cubic Lagrange",
    "spline": "cubic spline",
    "exact": "exact",
}
