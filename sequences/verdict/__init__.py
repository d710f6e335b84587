"""Requirements, evidence, and the one function that judges."""
