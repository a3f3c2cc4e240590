"""A test whose units enter at different times and are all read on one date."""

from analytic.designs import Design


class Staggered(Design):
    """A test whose units enter at different times and are all read on one date."""
