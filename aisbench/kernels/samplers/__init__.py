"""The loops of proposals, weights and moments. Targets that are mixtures use them too."""
