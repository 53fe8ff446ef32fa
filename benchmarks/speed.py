"""The whole loop beside stock PyBullet, in one run: python benchmarks/speed.py"""

from stock import stock_loop

import sim
from worlds.catalogue import load_world

if __name__ == "__main__":
    sim.simulate(max_time=5)
    summary = sim.simulate(episodes=3, seed=1000)["summary"]
    ours = summary["wall_s"] / summary["time_s"]
    stock = stock_loop(load_world("corridor"), 30) / 30
    print(f"ms per simulated second: ours {1000 * ours:.1f}, stock PyBullet {1000 * stock:.1f}")
    print(f"{stock / ours:.1f} times as fast")
