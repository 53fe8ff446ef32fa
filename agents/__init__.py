"""What would run on the real robot: decoders, perception and controllers."""
