"""Saddlepoint inversion."""

from analytic.numerics.whole import whole_tail as type_i_tail

__all__ = ["type_i_tail"]
