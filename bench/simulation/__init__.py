"""Where the bench meets the simulated lab."""
