"""Tests and intervals for the ratio of two mean lives.

Start at `ratio`, which has the public `ratio_test`, and `methods`, which has the table of methods.
`nominal` has the formulas for p-values. `power` gives the true probability that a test rejects,
from the densities in `piecewise`, and `size` maximises it over the null hypothesis.
`unconditional` builds the exact test on that maximum.
"""
