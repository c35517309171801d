"""Other readings of the papers, and how often a verdict errs."""
