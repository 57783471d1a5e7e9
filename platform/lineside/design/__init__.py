"""The crossing design page."""
