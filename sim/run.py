"""`python -m sim.run`, which is `python -m sim run`."""

import sys

from sim.cli import main

if __name__ == "__main__":
    main(["run", *sys.argv[1:]])
