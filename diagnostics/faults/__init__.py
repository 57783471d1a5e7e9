"""Pairs raises with clears."""
