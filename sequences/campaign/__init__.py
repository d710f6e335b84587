"""The model of a campaign file."""
