"""Robot files: a lab's own chair, described once for the simulator, controllers, guard and rig."""
