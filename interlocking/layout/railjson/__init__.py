"""Reads OSRD's RailJSON as a layout. See docs/railjson.md."""
