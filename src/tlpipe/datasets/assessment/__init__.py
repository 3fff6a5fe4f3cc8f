"""What is measured of a model of which nothing is known in advance."""
