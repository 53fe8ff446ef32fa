"""Finding the open ways in a local map, and driving one."""
