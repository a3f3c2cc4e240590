"""Reading life data from the files that people really have.

`sources` gives a table of text, `kinds` decides what its rows are, and `cells` reads their values.
"""
