"""Statistics, their critical regions, and the decision rules made of them."""
