"""Turning one column of text into values: numbers, times, dates or statuses."""
