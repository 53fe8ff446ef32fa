"""Device interfaces and the values that cross them."""
