"""A running bench: its instruments, its scheduler, and the orders and prompts of its people."""
