"""One column of text as values: numbers, times, dates, statuses or labels."""
