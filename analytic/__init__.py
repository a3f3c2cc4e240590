"""Designs, outcomes and exact formulas: no randomness and no files."""
