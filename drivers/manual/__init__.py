"""Instruments that a person works."""
