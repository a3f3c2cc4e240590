"""The old home of `Line`."""

from analytic.laws.base import Line as Line
