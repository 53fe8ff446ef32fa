"""The far end of each wire: stand-ins that speak the real protocols, on loopback only."""
