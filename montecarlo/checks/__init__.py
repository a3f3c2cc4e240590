"""What a study is made of: checks, grids, the record of each check, and verdicts."""
