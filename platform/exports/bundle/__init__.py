"""The evidence bundle: a ZIP of events and what explains them, under a signed manifest."""
