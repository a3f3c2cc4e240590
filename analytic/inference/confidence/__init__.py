"""Confidence limits for one mean life, and their true coverage."""
