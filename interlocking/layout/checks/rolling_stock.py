"""Checks a layout's rolling stock."""

from collections.abc import Iterator

from interlocking.layout.model import Layout
from interlocking.layout.problems import Problem


def check(layout: Layout) -> Iterator[Problem]:
    for name, stock in sorted(layout.stock.items()):
        if stock.axle_count < stock.fewest_axles:
            yield Problem(
                ("stock", name, "axles"),
                f"with {stock.axle_count} axles in {stock.length_m:g} m, a short section could "
                f"read clear under the train; use {stock.fewest_axles} or more",
            )
