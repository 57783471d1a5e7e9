"""Runs a site's interlocking against its simulated field, and records all that happens."""
