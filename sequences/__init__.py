"""Campaign files and the steps that carry them out."""
