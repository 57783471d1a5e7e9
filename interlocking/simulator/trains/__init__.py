"""Simulated trains, and the traffic that runs them."""
