"""Sets of instants in milliseconds, asked about by the thousand."""

from collections.abc import Iterable, Iterator

import numpy as np

from diagnostics.chart.packing import Flags, Ints

MsSpan = tuple[int, int]


class SpanSet:
    """Half-open spans in order. Those that overlap or touch become one."""

    def __init__(self, spans: Iterable[MsSpan] = ()) -> None:
        edges: list[int] = []
        for start, end in sorted(span for span in spans if span[0] < span[1]):
            if edges and start <= edges[-1]:
                edges[-1] = max(edges[-1], end)
            else:
                edges += start, end
        self.edges: Ints = np.array(edges, np.int64)

    def __iter__(self) -> Iterator[MsSpan]:
        return zip(self.edges[::2].tolist(), self.edges[1::2].tolist(), strict=True)

    def __bool__(self) -> bool:
        return bool(len(self.edges))

    def holds(self, moments: Ints) -> Flags:
        return np.asarray(self.edges.searchsorted(moments, "right") % 2 == 1)

    def meets(self, starts: Ints, ends: Ints) -> Flags:
        """Whether it shares any time with each of some other spans."""
        before = self.edges.searchsorted(starts, "right")
        return np.asarray((before % 2 == 1) | (self.edges.searchsorted(ends) > before))

    def rest_of(self, start: int, end: int) -> "SpanSet":
        """The part of a period that lies outside it."""
        edges = [start, *np.clip(self.edges, start, end).tolist(), end]
        return SpanSet(zip(edges[::2], edges[1::2], strict=True))
