"""The bench's record: append-only facts in SQLite, readable the same way from PostgreSQL."""
