"""The primitive-equation model. Only `model` and `core` need JAX."""
