"""What reading another tool's file gives."""

from typing import NamedTuple

from interlocking.layout.importing.routes import ListedRoute
from interlocking.layout.model import Layout
from interlocking.layout.problems import Problem


class Imported(NamedTuple):
    layout: Layout
    format: str
    assumptions: list[Problem]
    # How many signals of any kind, and how many detectors, the file holds.
    signals: int
    detectors: int
    routes: list[ListedRoute]
