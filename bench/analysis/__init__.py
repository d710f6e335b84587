"""Feeds a campaign's stored readings to the life models, and stores what they say."""
