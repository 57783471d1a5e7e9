"""Which time was observed, and by whom."""
