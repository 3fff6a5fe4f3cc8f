"""The figures of Tanguay, Polavarapu and Gauthier (1997)."""

NAMES = {
    "linear": "linear",
    "lagrange": "cubic Lagrange",
    "spline": "cubic spline",
    "exact": "exact",
}
