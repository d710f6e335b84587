"""Measurements and long studies. `python -m benchmarks` runs those of docs/performance.md."""
