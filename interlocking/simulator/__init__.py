"""Simulated field equipment, trains and staff, and the scenarios that work them."""
