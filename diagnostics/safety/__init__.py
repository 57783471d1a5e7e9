"""Judges state events against the track, apart from the interlocking's logic."""
