"""Our models beside pyshqg and JAX."""

import subprocess
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from timing import in_turns, seconds, table

from tlpipe.inputs.qg_inputs import qg_inputs
from tlpipe.methods import Linearization, Trajectory
from tlpipe.models import QG, Lorenz96, Model
from tlpipe.models.base import scheme_of
from tlpipe.numerics.arrays import Array
from tlpipe.numerics.rk4 import rk4

HERE = Path(__file__).parent
PEER = HERE / ".venv"  # pyshqg needs NumPy 1
REQUIREMENTS = ["pyshqg==1.0.1", "numpy<2", "zarr<3", "xarray==2024.2.0"]


def report() -> None:
    header = "Model | Members | Tendency | RK4 step | TL / step | Adjoint / step | pyshqg | Ratio"
    table("QG, microseconds per member; linear steps are given the stages", header, _qg())
    header = "Run | tlpipe | JAX | Ratio"
    table("Lorenz 96, 50 members, microseconds per member and step", header, _lorenz())


def qg(truncation: int) -> QG:
    return QG.from_dataset(qg_inputs("resources", truncation))


def states(model: Model, members: int) -> Array:
    rng = np.random.default_rng(0)
    return np.array([model.initial_state(rng) for _ in range(members)])


def _qg() -> Iterator[list[object]]:
    for truncation in 21, 42:
        model = qg(truncation)
        for members in 1, 10:
            X, micro = states(model, members), 1e6 / members
            about = [[stage] for stage in scheme_of(model).stages(X)[0]]
            works = [partial(model.tendency, X), partial(model.run, X, 4)]
            works += [
                partial(scheme_of(model).linear_step, about, [1], X, a) for a in (False, True)
            ]
            timers = [partial(seconds, work, 0.3) for work in works]
            timers += [partial(_pyshqg, members)] if truncation == 21 else []
            tendency, run, tangent, adjoint, *peer = in_turns(timers)
            step = run / 4
            row = [tendency * micro, step * micro, tangent / step, adjoint / step]
            row += [peer[0] * micro, peer[0] / step] if peer else ["–", "–"]
            yield [f"T{truncation}", members, *row]


def _pyshqg(members: int) -> float:
    subprocess.run(["uv", "venv", "--quiet", "--allow-existing", PEER], check=True)
    subprocess.run(["uv", "pip", "install", "--quiet", "--python", PEER, *REQUIREMENTS], check=True)
    command = [PEER / "bin" / "python", HERE / "pyshqg_peer.py", str(members)]
    return float(subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout)


def _lorenz(steps: int = 200) -> Iterator[list[object]]:
    """Each side starts from the state alone, so the linear runs include their nonlinear work."""
    jax.config.update("jax_enable_x64", True)
    model = Lorenz96()
    X = model.run(states(model, 50), 500)

    def tendency(_: int, X: Any) -> Any:
        return jnp.roll(X, 1, -1) * (jnp.roll(X, -1, -1) - jnp.roll(X, 2, -1)) - X + model.forcing

    def run(X: Any) -> Any:
        return jax.lax.scan(lambda X, _: (rk4(tendency, X, model.dt), None), X, length=steps)[0]

    def about(X: Array) -> Linearization:
        return Linearization(Trajectory.run(model, X, steps, every=20))

    cases = {
        "Nonlinear": (lambda X, _: model.run(X, steps), lambda X, _: run(X)),
        "TL": (lambda X, x: about(X).tangent(x)[-1], lambda X, x: jax.jvp(run, [X], [x])[1]),
        "Adjoint": (lambda X, y: about(X).adjoint(y)[0], lambda X, y: jax.vjp(run, X)[1](y)[0]),
    }
    for name, (ours, theirs) in cases.items():
        compiled = jax.jit(theirs)
        np.testing.assert_allclose(ours(X, X), compiled(X, X), rtol=1e-6, atol=1e-6)
        works = partial(ours, X, X), lambda f=compiled: f(X, X).block_until_ready()
        mine, peer = in_turns([partial(seconds, work, 0.3) for work in works])
        yield [name, mine * 1e6 / 50 / steps, peer * 1e6 / 50 / steps, peer / mine]
