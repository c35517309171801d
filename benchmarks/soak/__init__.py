"""Breaks a live run at random moments."""
