"""Seeded life on a simulated site: trains, the commands for them, failures, repairs and wear."""
