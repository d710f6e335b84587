"""Instrument roles, the link layer and one driver per model."""
