"""The two windows of a live run: the rider's display, and the operator's window."""

import os

# pygame greets on standard output when first imported, which would spoil `--json`.
os.environ.setdefault("PYGAME_HIDE_SUPPORT_PROMPT", "1")
