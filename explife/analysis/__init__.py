"""`analyze`: from data and the way a test ended to estimates, tests and a printed report.

analyze.py is the entry point. samples.py pairs each sample with its design, estimates.py answers
the questions for one sample, groups.py compares several, and report.py and figure.py present the
answers. Each other module adds one kind of data or one question.
"""
