"""Tests and intervals for the ratio of two mean lives."""
