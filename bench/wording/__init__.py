"""Phrases that the terminal, the dashboard, the report and the alerts share."""
