"""Replay, the live panel, and the replay that goes into an evidence bundle."""
