"""The physical lab: air, parts, relays and sources. It knows no protocol."""
