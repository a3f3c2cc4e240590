"""Simulated life tests. Knows designs and outcomes, and no formula."""
