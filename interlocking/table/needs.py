"""What a route takes hold of, and which holds cannot stand together (S5)."""

from typing import Literal

from msgspec import Struct

from interlocking.table.plan import Lies, Overlap, Protection, RouteLeg, RoutePlan, Waived

# Why a section is held. `flank` lies between a route and its protection. So does `passable`, but
# a train on a route of its own does no harm there: it is leaving ahead, or crossing a diamond.
# `watched` only tells the route of changes.
Role = Literal[
    "route",
    "overlap",
    "call_on",
    "fouled",
    "overlap_fouled",
    "flank",
    "overlap_flank",
    "passable",
    "watched",
]
OVERLAP_ROLES = ("overlap", "overlap_fouled", "overlap_flank")
RUN_OVER = ("route", "overlap", "call_on")

_CLASHES = {
    *((a, b) for a in RUN_OVER for b in (*RUN_OVER, "fouled", "overlap_fouled")),
    *((a, b) for a in ("route", "call_on") for b in ("flank", "overlap_flank")),
}


def roles_clash(one: Role, other: Role) -> bool:
    return (one, other) in _CLASHES or (other, one) in _CLASHES


class Needs(Struct, frozen=True):
    """The points, sections, signals and crossings that a route or call-on holds."""

    points: Lies = {}
    sections: dict[str, Role] = {}
    signals: tuple[str, ...] = ()  # held at Stop
    crossings: tuple[str, ...] = ()


def needs_of(
    plan: RoutePlan, legs: tuple[RouteLeg, ...], overlap: Overlap | None, waived: Waived = ()
) -> Needs:
    """What a route holds for the legs that are still locked, and the overlap if it is."""
    flanks = [leg.flank.without(waived) for leg in legs]
    beside = overlap.flank.without(waived) if overlap else Protection()
    facing = overlap.head_on if overlap else plan.head_on if legs else Protection()
    between = [section for flank in flanks for section in flank.sections]
    diamonds = overlap.flank_diamonds if overlap else ()
    # Where a section has several roles, the later and stronger one stands.
    roles: list[tuple[Role, tuple[str, ...]]] = [
        ("watched", (*plan.ahead, plan.approach[0]) if legs else ()),
        ("passable", (*facing.sections, *beside.sections, *between) if legs else ()),
        ("overlap_flank", tuple(section for section in beside.sections if section not in diamonds)),
        ("flank", tuple(section for section in between if section not in plan.flank_diamonds)),
        ("overlap_fouled", overlap.fouled if overlap else ()),
        *(("fouled", leg.fouled) for leg in legs),
        ("overlap", overlap.sections if overlap else ()),
        ("route", tuple(leg.section for leg in legs)),
    ]
    points = overlap.points | beside.points if overlap else {}
    for leg, flank in zip(legs, flanks, strict=True):
        points |= leg.points | flank.points
    signals = (
        *(name for flank in flanks for name in flank.signals),
        *(name for name in beside.signals if name != plan.end_signal),
        *facing.signals,
    )
    crossings = [name for leg in legs for name in leg.crossings]
    return Needs(
        points,
        {section: role for role, sections in roles for section in sections},
        tuple(name for name in dict.fromkeys(signals) if name != plan.start),
        tuple(dict.fromkeys((*crossings, *(overlap.crossings if overlap else ())))),
    )


def may_share(role: Role, plan: RoutePlan, other_start: str) -> bool:
    """Whether a hold is on an overlap that the route onward from its signal may use (S5)."""
    return role in OVERLAP_ROLES and plan.end_signal == other_start
