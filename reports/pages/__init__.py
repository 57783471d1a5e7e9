"""The availability and report pages of the admin site."""
