"""Scenarios: timed steps and checks in plain text. See docs/engineers/scenarios.md."""
