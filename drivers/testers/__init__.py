"""Insulation meters and breakdown testers."""
