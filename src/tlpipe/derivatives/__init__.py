"""The tests of any operator's tangent and adjoint. docs/derivatives.md has the method.

diagnosis                    runs the tests; `methods.verify` is the public way in for a model
visits, directions           the states at which they are run, and the vectors that they use
probe                        first learns how large and how noisy the operator's values are
linearity                    tries each derivative alone
standard, differences_check  hold a derivative against finite differences: at one state, and at all
adjoint_check                holds the adjoint against the tangent
stand_in                     rates the differences that replace a missing tangent
window_check, taylor         a model's many steps at once; the curve that a figure shows
verdicts                     the outcomes, in words
records                      the outcomes and the tests' numbers, as a dataset
"""
