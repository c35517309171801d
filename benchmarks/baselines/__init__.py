"""The samplers as one would write them without aisbench."""
