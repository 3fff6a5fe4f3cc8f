"""Large-scale condensation. What condenses warms the air, and falls out at once."""

from typing import Any

import jax
import jax.numpy as jnp

from tlpipe.numerics import air

THRESHOLD = 0.9  # of q / qₛ: part of a grid box is saturated before its mean is
ONSET = 0.02  # the width in q / qₛ over which it sets in, so that the model has a derivative
HEATING = air.LATENT_HEAT / air.CP  # K for a unit of q


def condensed(T: Any, q: Any, p: Any, span: Any) -> Any:
    """The humidity that falls out in a span of time, given in e-folding times of the excess.

    The excess over the threshold is less than q - r qₛ, since the latent heat raises qₛ.
    """

    def saturation(T: Any) -> Any:
        # High in a warm stratosphere, saturation would take more than the whole pressure.
        return air.specific_humidity(jnp.minimum(air.saturation_pressure(T, jnp.exp), p / 4), p)

    qs, slope = jax.jvp(saturation, (T,), (jnp.ones_like(T),))
    above = qs * ONSET * jax.nn.softplus((q / qs - THRESHOLD) / ONSET)
    return -jnp.expm1(-span) * above / (1 + THRESHOLD * HEATING * slope)
