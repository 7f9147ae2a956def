"""Side-by-side measurements of speed and memory. Run `python -m benchmarks`."""
