"""Chains and particles, which look for the target where its modes do not describe it."""
