"""`compare`: decoders and controllers across people, each beside its sham."""
