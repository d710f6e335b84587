"""Campaigns made from readings that were taken elsewhere."""
