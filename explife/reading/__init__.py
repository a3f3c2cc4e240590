"""Reading life data from text files, workbooks and tables in memory.

`read.read_life_data` is the entry point. It works in three steps:

1. `sources` turns the file into a `table.DataTable`: named columns of text.
2. `kinds` decides whether a row is a life, a lot, an exposure or a repair. It uses `columns` to
   find the time, the status and the count, and `cells` to turn their text into values.
3. `conditions` adds follow-up and stresses. `read` then splits the result into groups or failure
   modes, and returns a `life_data.LifeData`.

Nothing is guessed. A table that has several readings raises `state.AmbiguousDataError`, and `read`
then tries each reading, so that the error can offer those that fit, with their totals.
"""
