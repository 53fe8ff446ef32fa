"""The physical twin: floor plans, routes, PyBullet scenes and simulated sensors."""
