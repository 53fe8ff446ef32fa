"""The live window: what the person is asked, what was decoded, and where the robot is."""

import os

# pygame greets on standard output when first imported, which would spoil `--json`.
os.environ.setdefault("PYGAME_HIDE_SUPPORT_PROMPT", "1")
