"""Writes an imported layout, which is track, sections and signals, as a layout file."""

import textwrap
from typing import Any

import yaml

from interlocking.layout.importing.names import tidy
from interlocking.layout.model import Layout, Signal
from interlocking.layout.pieces import PORTS, SLIPS, Boundary, End, Piece


def layout_text(layout: Layout, remarks: list[str]) -> str:
    """The file, with the remarks as comments at its head."""
    document: dict[str, Any] = {"format": 1, "name": layout.name, "timezone": layout.timezone}
    if not layout.lengths_known:
        document["lengths_known"] = False
    parts = {
        "track": {name: _piece(layout, name, piece) for name, piece in layout.pieces.items()},
        "sections": {
            name: entry
            for name, section in layout.sections.items()
            if (
                entry := ({"use": section.use} if section.use != "running" else {})
                | ({"detection": section.detection} if section.detection != "axle_counter" else {})
            )
        },
        "signals": {name: _signal(layout, signal) for name, signal in layout.signals.items()},
    }
    lines = [
        f"# {line}"
        for remark in remarks
        for line in textwrap.wrap(tidy(remark), 98, subsequent_indent="  ")
    ]
    lines += [_entry(key, value) for key, value in document.items()]
    for key, entries in parts.items():
        if entries:
            lines += ["", f"{key}:", *(f"  {_entry(*entry)}" for entry in entries.items())]
    return "\n".join(lines) + "\n"


def _entry(key: str, value: Any) -> str:
    """One line of a mapping."""
    text: str = yaml.safe_dump(
        {key: value}, default_flow_style=True, allow_unicode=True, sort_keys=False, width=1_000_000
    )
    return text.strip()[1:-1]


def _meetings(layout: Layout, piece: str, other: str) -> int:
    """How often a piece meets another piece or, as a file would read it, a section so named."""
    return sum(
        isinstance(beyond, End) and other in (beyond.piece, layout.track.section_at(beyond))
        for beyond in layout.pieces[piece].ends.values()
    )


def _piece(layout: Layout, name: str, piece: Piece) -> dict[str, Any]:
    def neighbour(beyond: End | Boundary) -> str | list[str]:
        if isinstance(beyond, Boundary):
            return beyond.kind
        if _meetings(layout, name, beyond.piece) > 1:
            return [beyond.piece, beyond.port]
        return beyond.piece

    entry: dict[str, Any] = {"kind": piece.kind} if piece.kind in SLIPS else {}
    entry["length_m"] = piece.length_m
    if piece.section != name:
        entry["section"] = piece.section
    ends = {port: neighbour(piece.ends[port]) for port in PORTS[piece.kind]}
    entry |= {"ends": list(ends.values())} if piece.kind == "plain" else ends
    if piece.speed_kmh is not None:
        entry["speed_kmh"] = piece.speed_kmh
    if piece.diverging != ("reverse",):
        entry["diverging"] = list(piece.diverging)
    return entry


def _signal(layout: Layout, signal: Signal) -> dict[str, Any]:
    at, beyond = signal.at, layout.track.beyond(signal.at)
    into = beyond.piece if isinstance(beyond, End) else beyond.kind
    origin = [at.piece, at.port] if _meetings(layout, at.piece, into) > 1 else at.piece
    entry: dict[str, Any] = {"kind": signal.kind, "from": origin, "into": into}
    if signal.setback_m or signal.kind == "block":
        entry["setback_m"] = signal.setback_m
    if signal.shunts:
        entry["shunts"] = True
    return entry
