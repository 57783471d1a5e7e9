"""Setting a site up, and correcting what is known about it."""
