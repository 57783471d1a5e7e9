"""Lineside at one and at ten million events. docs/performance.md has the figures."""
