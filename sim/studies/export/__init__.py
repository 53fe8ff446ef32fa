"""`export`: sessions as a BIDS data set."""
