"""The interlocking table in words, as every form of it shows it."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from django.utils.translation import gettext as _
from django.utils.translation import pgettext

from interlocking.layout.model import Layout
from interlocking.table.document import table_document
from presentation.wording.vocabulary import state_name

# A longer list of conflicts is given by start signal. One that is still longer is only counted.
_MOST_NAMED = 16
_MOST_SUMMED_UP = 24


class RouteRow(NamedTuple):
    """One route. Each list holds the lines of a cell."""

    number: int  # its place in the table and in the conflict matrix
    name: str
    kind: str
    length_m: int | None  # None where the layout's lengths are not known
    points: list[str]
    sections: list[str]
    overlaps: list[str]
    protection: list[str]
    conditions: list[str]
    conflicts_in_words: list[str]
    conflicts: frozenset[str]

    @property
    def kind_and_length(self) -> str:
        return self.kind if self.length_m is None else f"{self.kind}, {self.length_m}\u00a0m"

    @property
    def cells(self) -> tuple[list[str], ...]:
        return self[4:-1]

    @property
    def titled_cells(self) -> list[tuple[str, list[str]]]:
        return list(zip(cell_titles(), self.cells, strict=True))


def cell_titles() -> list[str]:
    return [
        _("Points and derailers"),
        _("Sections"),
        _("Overlap"),
        _("Flank and head-on protection"),
        _("Other conditions"),
        _("Conflicting routes"),
    ]


def table_routes(layout: Layout) -> list[dict[str, Any]]:
    """The table's routes in the order of its rows, train routes first."""
    routes = sorted(table_document(layout)["routes"], key=lambda route: route["kind"] == "shunt")
    if not layout.lengths_known:
        for route in routes:
            for measured in (route, *route["overlaps"]):
                measured["length_m"] = None
    return routes


def table_rows(routes: list[dict[str, Any]], *, brief: bool = True) -> list[RouteRow]:
    """The routes in words. Unless `brief`, no list of conflicts is left to the matrix."""
    starting_at: dict[str, set[str]] = {}
    for route in routes:
        starting_at.setdefault(route["start"], set()).add(route["name"])
    return [
        _row(number, route, _conflicts(route, starting_at, brief))
        for number, route in enumerate(routes, 1)
    ]


def _conflicts(route: dict[str, Any], starting_at: dict[str, set[str]], brief: bool) -> list[str]:
    names = route["conflicts"]
    if len(names) <= _MOST_NAMED:
        return _lines(_listed(names))
    barred = {*names, route["name"]}
    signals = [signal for signal, routes in starting_at.items() if routes <= barred]
    others = sorted(barred.difference([route["name"]], *(starting_at[s] for s in signals)))
    if brief and len(signals) + len(others) > _MOST_SUMMED_UP:
        return [_("%d in all: see the matrix") % len(names)]
    return _lines(_named(_("all from %s"), signals), _listed(others))


def _row(number: int, route: dict[str, Any], conflicts_in_words: list[str]) -> RouteRow:
    kinds = {
        "entry": pgettext("route", "entry"),
        "exit": pgettext("route", "exit"),
        "shunt": pgettext("route", "shunting"),
    }
    overlaps = [_overlap(overlap) for overlap in route["overlaps"]]
    return RouteRow(
        number=number,
        name=route["name"],
        kind=kinds[route["kind"]],
        length_m=None if route["length_m"] is None else round(route["length_m"]),
        points=_positions(route["points"] | route["derailers"]),
        sections=_lines(_listed(route["sections"])),
        overlaps=overlaps[:1] + [_("or %s") % other for other in overlaps[1:]],
        protection=_protection(route["flank"]),
        conditions=_lines(
            _named(_("%s closed"), route["crossings"]),
            _named(_("%s clear (fouling)"), route["fouled"]),
            _named(_("consent on %s"), _lines(route["line"])),
            _named(_("clears %s too"), route["passes"]),
            _("speed limit") if route["speed_limited"] else "",
            _named(_("approach: %s"), route["approach"]),
        ),
        conflicts_in_words=conflicts_in_words,
        conflicts=frozenset(route["conflicts"]),
    )


def _overlap(overlap: dict[str, Any]) -> str:
    length = "" if overlap["length_m"] is None else f"({overlap['length_m']:.0f} m)"
    parts = _lines(
        f"{_listed(overlap['sections'])} {length}".strip(),
        _listed(_positions(overlap["points"])),
        _named(_("%s clear (fouling)"), overlap["fouled"]),
        *_protection(overlap["flank"]),
        *_protection(overlap["head_on"]),
        _named(_("%s closed"), overlap["crossings"]),
    )
    return "; ".join(parts)


def _protection(protection: dict[str, Any]) -> list[str]:
    points = dict(zip(protection["points"], _positions(protection["points"]), strict=True))
    for name in points.keys() & protection["substitutes"].keys():
        if instead := "; ".join(_protection(protection["substitutes"][name])):
            points[name] += f" ({_('or %s') % instead})"
    return _lines(
        *points.values(),
        _named(_("%s at Stop"), protection["signals"]),
        _named(_("%s clear"), protection["sections"]),
    )


def position_name(position: str) -> str:
    """A position in the reader's language.

    A slip's position is the pair of ports that it joins, and needs no translation.
    """
    if position in ("normal", "reverse"):
        return state_name("point", position)
    return state_name("derailer", position) if position in ("on", "off") else position


def _positions(lies: Mapping[str, str]) -> list[str]:
    return [f"{name} {position_name(position)}" for name, position in lies.items()]


def _named(pattern: str, names: list[str]) -> str:
    return pattern % _listed(names) if names else ""


def _listed(names: Iterable[str]) -> str:
    return ", ".join(names)


def _lines(*lines: str | None) -> list[str]:
    return [line for line in lines if line]
