"""The first way to a proposal: climb to the peaks, and give each a Gaussian."""
