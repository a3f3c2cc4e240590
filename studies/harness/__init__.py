"""Runs, judges, stores and reports a study."""
