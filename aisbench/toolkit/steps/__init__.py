"""The work behind the parts, on `(B, D, M)` arrays: draw, weigh, resample, move and estimate."""
