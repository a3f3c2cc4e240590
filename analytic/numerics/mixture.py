from analytic.numerics.truncated_sums import add_weighted_tails as add_tails  # noqa
