"""Devices on a serial port, each with its wire protocol."""
