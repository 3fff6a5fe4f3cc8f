"""What each rule computes: datasets and settings in, one dataset out.

A result is recomputed when its stage's module, or anything that it imports, changes. So stages
import single modules and not whole packages.
"""
