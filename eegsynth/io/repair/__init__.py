"""From signals as they come to ones fit for decoding: gaps, joins, repeats and dead electrodes."""
