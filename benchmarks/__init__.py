"""The measurements behind the manual. `python -m benchmarks` runs those that `parts.py` lists."""
