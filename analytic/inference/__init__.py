"""Tests and intervals, written once against a design's law."""
