"""Tanguay, Polavarapu and Gauthier (1997): linearizing semi-Lagrangian advection."""
