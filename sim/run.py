"""`python -m sim.run`, which is `python -m sim run`."""

import sys

from sim.cli import main

if __name__ == "__main__":
    sys.argv.insert(1, "run")
    main()
