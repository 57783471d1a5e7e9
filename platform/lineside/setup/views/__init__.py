"""The pages of “Set up a site”."""
