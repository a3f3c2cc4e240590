"""Numerics for sums of truncated exponential lives. Time is in units of the duration."""
