"""The tests of a tangent and an adjoint, and their verdicts. docs/derivatives.md has the method.

`diagnosis` runs the tests, and `verification` is the public way in. `probe` first learns how large
and how noisy the model's values are. Then `linearity` tries each operator alone, `tangent_check`
holds the tangent against finite differences, `adjoint_check` the adjoint against the tangent, and
`window_check` both over many steps.
"""
