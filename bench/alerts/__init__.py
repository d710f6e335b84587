"""Telling people, by mail or chat, what the bench has recorded."""
