"""`analyze`: from data and the way a test ended to estimates, tests and a printed report.

analyze.py is the entry point. samples.py pairs each sample with its design, estimates.py and
comparison.py answer the questions, groups.py gathers the answers, and report.py and figure.py
present them. Each other module adds one kind of data or one question.
"""
