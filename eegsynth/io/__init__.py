"""People's recordings, from files on disk to trials in volts."""
