"""Reading life data from the files that people really have."""
