"""Invertible maps, behind which a target is nearer to a standard normal."""
