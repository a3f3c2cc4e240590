from analytic.numerics.truncated_sums import log_bspline as log_spline  # noqa
