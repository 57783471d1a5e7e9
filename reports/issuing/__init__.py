"""Issuing the nightly and monthly reports, and revising them when late events arrive."""
