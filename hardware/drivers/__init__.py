"""Real devices behind the protocols of `hardware.devices`."""
