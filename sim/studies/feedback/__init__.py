"""`feedback`: cued practice, in which the person sees the evidence build up."""
