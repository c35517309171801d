"""Local optimisation, and what its modes say of the target."""
