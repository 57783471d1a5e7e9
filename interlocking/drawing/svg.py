"""A layout's diagram as SVG: bare for a page to style and animate, or self-contained for paper."""

from interlocking.drawing.canvas import number, tag
from interlocking.drawing.geometry import Box
from interlocking.drawing.scene import Scene
from interlocking.layout.model import Layout

# The height of a landscape page's picture, as a share of its width.
_SHEET_PROPORTION = 0.55
# The typeface is one that typst carries. Paper shows no state, so points are drawn lying normal.
_PAPER_STYLE = """
path, rect, circle { fill: none }
text { font-family: "DejaVu Sans Mono", monospace; font-size: 13px; text-anchor: middle }
.station text { font-size: 18px; font-weight: bold }
.section text, .end text { fill: #555 }
.signal text, .point text, .derailer text, .crossing text { font-weight: bold }
.rail { stroke: #111; stroke-width: 4; stroke-linejoin: round }
.reverse .rail { stroke-width: 1.2 }
.joint-gap { stroke: #fff; stroke-width: 5 }
.joint, .open-end, .mast, .bar { stroke: #111; stroke-width: 1.6 }
.buffer { stroke: #111; stroke-width: 3 }
.lamp, .plate, .road-light, .arrow { fill: #fff; stroke: #111; stroke-width: 1.6 }
.wedge, .pivot { fill: #111 }
.road { stroke: #ddd; stroke-width: 26 }
.lane { stroke: #fff; stroke-width: 1.5; stroke-dasharray: 6 5 }
.boom { stroke: #111; stroke-width: 3 }
"""


def render_diagram(layout: Layout) -> str:
    """A layout's diagram as SVG for a page.

    Each element is a group with `data-element` and `data-kind`. Nothing in it sets a style.
    """
    scene = Scene(layout)
    return _svg(scene.bounds, scene.markup)


def render_sheets(layout: Layout) -> list[str]:
    """One picture for each landscape page that the diagram needs."""
    scene = Scene(layout, on_paper=True)
    whole = scene.bounds
    sheets = [whole._replace(bottom=whole.top)]
    for border in (*scene.row_borders, whole.bottom):
        last = sheets[-1]
        if last.height and border - last.top > _SHEET_PROPORTION * whole.width:
            sheets.append(whole._replace(top=last.bottom, bottom=border))
        else:
            sheets[-1] = last._replace(bottom=border)
    return [_svg(sheet, tag("style", "", _PAPER_STYLE) + scene.markup) for sheet in sheets]


def _svg(box: Box, content: str) -> str:
    return tag(
        "svg",
        "diagram",
        content,
        xmlns="http://www.w3.org/2000/svg",
        viewBox=" ".join(map(number, (box.left, box.top, box.width, box.height))),
        width=box.width,
        height=box.height,
    )
