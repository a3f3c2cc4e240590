"""One script for each verification study; `harness` runs them."""
