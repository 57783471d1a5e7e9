"""Periodic tests: their plans, their results, and what is due."""
