from analytic.numerics.truncated_sums import log_bspline as log_spline, log_bspline_sums as log_spline_sums  # noqa
