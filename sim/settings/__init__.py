"""Settings, defaults, seeds, clocks and versions."""
