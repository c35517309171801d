"""The printed values, what a rerun of ours could give, and the verdicts."""
