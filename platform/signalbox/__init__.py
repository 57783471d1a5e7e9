"""Runs the interlocking against the journal: commands, panel and replay."""
