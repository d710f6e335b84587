"""Campaigns made from readings that were taken elsewhere."""

from bench.store.campaigns import StoredCampaign

IMPORTED = "(imported)"
"""Such a campaign's bench."""


def is_imported(stored: StoredCampaign) -> bool:
    """It has no conditions or instruments, and its part ratings are placeholders."""
    return stored.start.bench == IMPORTED
