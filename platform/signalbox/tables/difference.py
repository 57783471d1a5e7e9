"""How one layout differs from another, for the person who is about to load it."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from django.utils.translation import gettext as _

from interlocking.layout.model import Layout
from presentation.wording.vocabulary import kind_name
from signalbox.tables.rows import table_routes


class PartDifference(NamedTuple):
    """The names that differ in one part of a layout, such as its signals."""

    label: str
    added: list[str]
    removed: list[str]
    changed: list[str]


def differences(old: Layout, new: Layout) -> list[PartDifference]:
    found = []
    for (label, before), after in zip(_parts(old).items(), _parts(new).values(), strict=True):
        added, removed = sorted(after.keys() - before), sorted(before.keys() - after)
        changed = sorted(name for name in before.keys() & after if before[name] != after[name])
        if added or removed or changed:
            found.append(PartDifference(label, added, removed, changed))
    return found


def is_another_place(old: Layout, new: Layout) -> bool:
    """Whether the new layout has another name, or lacks most of the old one's elements."""
    kept = old.elements.items() & new.elements.items()
    return old.name != new.name or 2 * len(kept) < len(old.elements)


def _parts(layout: Layout) -> dict[str, Mapping[str, Any]]:
    named = {
        "sections": kind_name("section"),
        "signals": kind_name("signal"),
        "derailers": kind_name("derailer"),
        "crossings": kind_name("crossing"),
        "stations": kind_name("station"),
        "lines": kind_name("line"),
        "local_groups": kind_name("group"),
        "pieces": _("Track and points"),
    }
    parts = {label: getattr(layout, member) for member, label in named.items()}
    parts[kind_name("route")] = {route["name"]: route for route in table_routes(layout)}
    # By the file's own keys, so that whatever a layout gains is compared too.
    others = layout.to_document().items()
    return parts | {_("Other keys of the file"): {k: v for k, v in others if k not in named}}
