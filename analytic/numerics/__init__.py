"""Numerical tools that know no design: special functions, splines, inversion and searches."""
