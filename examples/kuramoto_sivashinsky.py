"""u_t = -u u_x - u_xx - u_xxxx on a circle. It is in jax.numpy, so tlpipe derives the rest."""

import jax.numpy as jnp

size, length, dt = 48, 44.0, 0.02
k = 2 * jnp.pi / length * jnp.arange(size // 2 + 1)


def initial_state(rng):
    u = rng.standard_normal(size)
    return u - u.mean()


def tendency(u):
    spectrum = (k**2 - k**4) * jnp.fft.rfft(u) - 0.5j * k * jnp.fft.rfft(u**2)
    return jnp.fft.irfft(spectrum, size)
