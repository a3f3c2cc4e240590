"""A censoring scheme given by its stopping and withdrawal rules."""

from analytic.designs import Design


class Scheme(Design):
    """A censoring scheme given by its stopping and withdrawal rules."""
