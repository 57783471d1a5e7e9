"""Availability figures and the reports made from them."""
