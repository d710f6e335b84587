"""The bench: its file, store, scheduler, service, reports and command line."""
