"""A rack's instruments and wiring, and who may use them."""
