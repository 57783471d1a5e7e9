"""How near two vehicles are to touching."""

from collections.abc import Iterator
from typing import NamedTuple

from interlocking.layout.model import Layout
from interlocking.layout.pieces import End
from interlocking.simulator.trains.motion import CLOSE_M
from interlocking.simulator.trains.state import PathLeg, Train

# How far beyond a fouling joint a vehicle is still in the way of the other leg.
_FOULING_M = 10.0


class Gap(NamedTuple):
    """The distance between two vehicles at a piece. They touch if it is negative."""

    length_m: float
    piece: str


class _Span(NamedTuple):
    """The part of one piece that a vehicle covers."""

    piece: str
    from_port_m: dict[str, float]  # from each end of its way through the piece to the vehicle
    length_m: float


def least_gap(layout: Layout, one: Train, other: Train, now_s: float) -> Gap | None:
    """The gap between two vehicles that are on one piece or foul of each other; otherwise None."""
    theirs = list(_spans(other, now_s))
    pairs = ((a, b) for a in _spans(one, now_s) for b in theirs)
    return min((gap for a, b in pairs for gap in _gaps(layout, a, b)), default=None)


def crosses_own_side(layout: Layout, train: Train, ahead: PathLeg) -> bool:
    """Whether a train would still lie on a point or diamond when its head comes round to it."""
    tail_m = ahead.start_m - train.stock.length_m
    return layout.pieces[ahead.piece].kind != "plain" and any(
        leg.piece == ahead.piece and leg.entry and tail_m < leg.end_m <= ahead.start_m
        for leg in train.legs
    )


def _spans(train: Train, now_s: float) -> Iterator[_Span]:
    head_m = train.stretch.position_m(now_s)
    for leg in train.legs:
        back_m = max(head_m - train.stock.length_m, leg.start_m)
        front_m = min(head_m, leg.end_m)
        if leg.entry and leg.exit and front_m >= back_m - CLOSE_M:
            ports = {leg.entry: back_m - leg.start_m, leg.exit: leg.end_m - front_m}
            yield _Span(leg.piece, ports, front_m - back_m)


def _gaps(layout: Layout, one: _Span, other: _Span) -> Iterator[Gap]:
    if one.piece != other.piece:
        yield from _fouling_gaps(layout, one, other)
        yield from _fouling_gaps(layout, other, one)
    elif one.from_port_m.keys() != other.from_port_m.keys():
        # Two ways through one point or diamond have no room side by side.
        yield Gap(-1.0, one.piece)
    else:
        port = min(one.from_port_m)
        near, far = sorted((one, other), key=lambda span: span.from_port_m[port])
        yield Gap(far.from_port_m[port] - near.from_port_m[port] - near.length_m, one.piece)


def _fouling_gaps(layout: Layout, passing: _Span, beside: _Span) -> Iterator[Gap]:
    piece = layout.pieces[passing.piece]
    for port in piece.fouling:
        end = piece.ends[port]
        if port in passing.from_port_m or not isinstance(end, End) or end.piece != beside.piece:
            continue
        if end.port in beside.from_port_m:
            yield Gap(beside.from_port_m[end.port] - _FOULING_M, passing.piece)
