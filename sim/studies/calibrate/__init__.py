"""`calibrate`: a decoder and its scores."""
