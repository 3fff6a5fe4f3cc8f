"""Spherical harmonics, and the fast transforms between them and a grid."""
