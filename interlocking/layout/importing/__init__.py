"""Reads railML and OpenStreetMap XML as layouts. See docs/engineers/converting.md."""
