"""What the rider sees and hears. It is drawn from a `Screen` and a scan, on any surface and at any size."""
