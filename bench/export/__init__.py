"""A campaign's data as files for other programs."""
