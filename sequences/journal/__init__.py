"""The facts that a cell writes, and the progress that follows from them."""
