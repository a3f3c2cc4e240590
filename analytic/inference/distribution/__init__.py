"""The exact distribution of each statistic."""
