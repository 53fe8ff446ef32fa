"""Making signals fit for decoding: gaps, doubled rows, joins, repeats and dead electrodes."""
