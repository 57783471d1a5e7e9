"""The counters of emergency operations."""
