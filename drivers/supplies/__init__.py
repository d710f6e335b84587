"""AC and DC bias supplies."""
