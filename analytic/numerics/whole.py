from analytic.numerics.saddlepoint import type_i_tail as whole_tail  # noqa
