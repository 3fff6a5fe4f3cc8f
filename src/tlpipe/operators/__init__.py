"""A `Space` of flat arrays, and an `Operator` between two spaces with its tangent and adjoint."""
