"""The primitive-equation model of the CAPE study, with its tangent and adjoint."""
