"""The tests of a tangent and an adjoint, and their verdicts."""
