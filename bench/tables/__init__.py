"""Reads tables as labs save them."""
