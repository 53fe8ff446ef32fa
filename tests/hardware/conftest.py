import time

import pytest


@pytest.fixture(scope="session")
def eventually():
    """Look until something is seen, and give it."""

    def eventually(look):
        for _ in range(500):
            if seen := look():
                return seen
            time.sleep(0.01)
        raise AssertionError("it never happened")

    return eventually
