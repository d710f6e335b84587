"""Working with a bench's instruments without a campaign."""
