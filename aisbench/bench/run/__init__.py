"""From cells to stored trials: seeded batches, and what workers do with them."""
