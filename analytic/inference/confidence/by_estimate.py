"""To be deleted once benchmarks/speed.py no longer imports it."""
