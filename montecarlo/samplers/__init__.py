"""Simulated life tests, and critical values found from them."""
