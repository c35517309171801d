"""What the samples are drawn from, and how rounds of them improve it."""
