"""One script for each verification study; `harness` runs them."""

BUILT_IN = (
    "size-power",
    "coverage",
    "two-samples",
    "plans",
    "published-tables",
    "approximations",
    "best-test",
    "early-stopping",
    "robustness",
    "hybrid",
    "sequential",
)
