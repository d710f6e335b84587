"""The bench: its file, store, scheduler, service, reports and command line."""

__version__ = "0.1.0"
