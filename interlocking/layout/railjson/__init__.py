"""Reads OSRD's RailJSON as a layout. See docs/engineers/railjson.md."""
