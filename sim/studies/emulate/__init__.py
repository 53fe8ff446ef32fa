"""`emulate`: the simulator behind real wire protocols."""
