"""Writes a layout as a layout file."""

import textwrap
from collections.abc import Container
from typing import Any

import yaml
from msgspec import NODEFAULT, Struct
from msgspec.structs import fields

from interlocking.layout.importing.names import tidy
from interlocking.layout.model import Derailer, Layout, Section, Signal
from interlocking.layout.pieces import PORTS, SLIPS, Boundary, End, Piece


def layout_text(layout: Layout, remarks: list[str]) -> str:
    """The file, with the remarks as comments at its head."""
    document: dict[str, Any] = {"format": 1, "name": layout.name, "timezone": layout.timezone}
    # Read as a file has it, these parts are the same as in the model.
    document |= _stated(layout, omit=("name", "pieces", "sections", "signals", "derailers"))
    parts = {key: document.pop(key) for key in list(document) if isinstance(document[key], dict)}
    parts = {
        "settings": parts.pop("settings", {}),
        "track": {name: _piece(layout, name, piece) for name, piece in layout.pieces.items()},
        "sections": {
            name: entry
            for name, each in layout.sections.items()
            if (entry := _section(layout, each))
        },
        "signals": {name: _signal(layout, signal) for name, signal in layout.signals.items()},
        "derailers": {name: _derailer(layout, each) for name, each in layout.derailers.items()},
        **parts,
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


def _stated(part: Struct, omit: Container[str] = ()) -> dict[str, Any]:
    """A part's keys that differ from their defaults, as plain data."""
    found = {}
    for field in fields(part):
        default = field.default if field.default_factory is NODEFAULT else field.default_factory()
        if field.name not in omit and (value := getattr(part, field.name)) != default:
            found[field.encode_name] = _plain(value)
    return found


def _plain(value: Any) -> Any:
    if isinstance(value, Struct):
        tag = value.__struct_config__
        return ({tag.tag_field: tag.tag} if tag.tag_field else {}) | _stated(value)
    if isinstance(value, dict):
        return {key: _plain(each) for key, each in value.items()}
    return list(map(_plain, value)) if isinstance(value, list | tuple) else value


def _section(layout: Layout, section: Section) -> dict[str, Any]:
    is_usual = section.detection == layout.settings.detection_kind
    return _stated(section, ("detection",)) | ({} if is_usual else {"detection": section.detection})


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
    return entry | _stated(piece, ("kind", "section", "length_m", "ends"))


def _place(layout: Layout, at: End) -> dict[str, Any]:
    """The place at which trains leave a piece by an end."""
    beyond = layout.track.beyond(at)
    into = beyond.piece if isinstance(beyond, End) else beyond.kind
    # A piece's name also stands for the section of that name, whose other pieces may meet it too.
    namesakes = [name for name, each in layout.pieces.items() if at.piece in (name, each.section)]
    is_plain = sum(_meetings(layout, name, into) for name in namesakes) == 1
    return {"from": at.piece if is_plain else [at.piece, at.port], "into": into}


def _signal(layout: Layout, signal: Signal) -> dict[str, Any]:
    entry = {"kind": signal.kind, **_place(layout, signal.at)}
    if signal.kind == "block":
        entry["setback_m"] = signal.setback_m
    entry |= _stated(signal, ("kind", "at", "starts_train_routes"))
    if not signal.starts_train_routes:
        entry |= {"kind": "shunting", "ends_train_routes": True}
        entry.pop("shunts", None)
    return entry


def _derailer(layout: Layout, derailer: Derailer) -> dict[str, Any]:
    before = layout.track.beyond(derailer.at)
    assert isinstance(before, End)
    return _place(layout, before) | _stated(derailer, ("at",))
