"""A pytest plugin: a test marked `rerun_on_stall` is run again only if the machine stalled under it.

The witness is a process of its own, which sleeps on every core and measures how late it wakes. A driver that
hangs, or code that holds the test's interpreter, does not delay it, and so fails the test at once.
"""

import subprocess
import sys

import pytest

STALL_S = 0.15
"""The watchdogs allow 0.3 s, of which a control period and a sensor's own period can use half."""

WITNESS = """
import os, sys, threading, time

BEAT_S = 0.02
cores = sorted(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else [None]
woke_s, lock, longest_s = dict.fromkeys(cores, time.monotonic()), threading.Lock(), 0.0

def beat(core):
    global longest_s
    if core is not None:
        os.sched_setaffinity(0, {core})
    while True:
        time.sleep(BEAT_S)
        with lock:
            longest_s = max(longest_s, time.monotonic() - woke_s[core] - BEAT_S)
            woke_s[core] = time.monotonic()

for core in cores:
    threading.Thread(target=beat, args=(core,), daemon=True).start()
for request in sys.stdin:
    with lock:
        if request == "restart\\n":
            longest_s = 0.0
            woke_s.update(dict.fromkeys(cores, time.monotonic()))
        print(max(longest_s, time.monotonic() - min(woke_s.values()) - BEAT_S), flush=True)
"""


class Heartbeat:
    def __init__(self):
        self.process = subprocess.Popen(
            [sys.executable, "-I", "-S", "-c", WITNESS],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            start_new_session=True,  # out of reach of the signals that tests send to their group
        )

    def restart(self):
        self._ask("restart")

    def longest_stall_s(self):
        """Give the longest delay since `restart`, counting one that still lasts."""
        return self._ask("longest")

    def _ask(self, request):
        print(request, file=self.process.stdin, flush=True)
        return float(self.process.stdout.readline())

    def close(self):
        self.process.kill()
        self.process.communicate()


HEARTBEAT = pytest.StashKey[Heartbeat]()


def pytest_configure(config):
    config.addinivalue_line("markers", "rerun_on_stall: is run again if it fails while the machine stalls")


def pytest_itemcollected(item):
    def machine_stalled():
        return item.config.stash[HEARTBEAT].longest_stall_s() >= STALL_S

    if item.get_closest_marker("rerun_on_stall"):
        item.add_marker(pytest.mark.flaky(reruns=2, condition=machine_stalled))


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_setup(item):
    if not item.get_closest_marker("rerun_on_stall"):
        return
    if HEARTBEAT not in item.config.stash:
        item.config.stash[HEARTBEAT] = heartbeat = Heartbeat()
        item.config.add_cleanup(heartbeat.close)
    item.config.stash[HEARTBEAT].restart()
