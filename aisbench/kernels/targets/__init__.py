"""The loops of likelihoods and of the kinetic model."""
