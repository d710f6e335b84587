"""The service: an HTTP API and a dashboard. Pages read the store, never an instrument."""
