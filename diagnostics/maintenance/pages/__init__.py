"""The maintenance pages."""
