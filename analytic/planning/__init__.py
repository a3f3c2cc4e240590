"""The smallest life test that meets a requirement.

`one_mean` has `plan`, which states its `requirement` and hands it to `counts`, `search` or
`accrual`. `two_means`, `precision` and `sequential` have the other planning functions.
"""
