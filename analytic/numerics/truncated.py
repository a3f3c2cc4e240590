from analytic.numerics.truncated_exponential import *  # noqa
