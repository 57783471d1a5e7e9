"""Track diagrams as SVG, for any layout."""

from interlocking.drawing.svg import render_diagram, render_sheets

__all__ = ["render_diagram", "render_sheets"]
