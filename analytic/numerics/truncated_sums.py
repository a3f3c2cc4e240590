"""Sums of truncated exponential lives."""

from analytic.numerics.density import log_spline as log_bspline
from analytic.numerics.density import log_spline_sums as log_bspline_sums
from analytic.numerics.mixture import add_tails as add_weighted_tails

__all__ = ["add_weighted_tails", "log_bspline", "log_bspline_sums"]
