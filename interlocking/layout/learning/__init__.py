"""Learns a railway's track from the order in which its sections are occupied."""
