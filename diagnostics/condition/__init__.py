"""Warnings before failure."""
