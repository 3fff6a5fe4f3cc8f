"""The physics of the nonlinear run. As in the thesis, the tangent and the adjoint have none of it.

Each process is a function of columns of air. `forcing` applies them in turn to a model's state.
"""
