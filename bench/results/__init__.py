"""What the store says about a campaign: its evidence and its summary."""
