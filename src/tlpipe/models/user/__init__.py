"""A model from a user's file: loading it, its states, and the derivatives that it leaves out."""
