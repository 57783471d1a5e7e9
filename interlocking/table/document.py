"""The interlocking table as JSON data: the public form of `lineside layout table`."""

from typing import Any

from interlocking.layout.model import Layout
from interlocking.layout.pieces import SLIPS
from interlocking.table.conflicts import conflicts
from interlocking.table.derive import derive_table
from interlocking.table.plan import Lies, Protection, RoutePlan


def table_document(layout: Layout) -> dict[str, Any]:
    table = derive_table(layout)
    against = conflicts(table)
    return {"routes": [_route(layout, plan, against[name]) for name, plan in table.routes.items()]}


def _route(layout: Layout, plan: RoutePlan, conflicting: list[str]) -> dict[str, Any]:
    return {
        "name": plan.name,
        "kind": plan.kind,
        "start": plan.start,
        "destination": plan.destination,
        "points": _points(layout, plan.points),
        "derailers": {name: lie for name, lie in plan.points.items() if name in layout.derailers},
        "sections": list(plan.sections),
        "overlaps": [
            {
                "sections": list(overlap.sections),
                "points": _points(layout, overlap.points),
                "fouled": list(overlap.fouled),
                "flank": _protection([overlap.flank], plan.points | overlap.points),
                "crossings": list(overlap.crossings),
                "head_on": _protection([overlap.head_on]),
                "length_m": round(overlap.length_m, 3),
            }
            for overlap in plan.overlaps
        ],
        "flank": _protection([*(leg.flank for leg in plan.legs), plan.head_on], plan.points),
        "fouled": list(dict.fromkeys(name for leg in plan.legs for name in leg.fouled)),
        "crossings": list(dict.fromkeys(name for leg in plan.legs for name in leg.crossings)),
        "passes": list(plan.passes),
        "approach": list(plan.approach),
        "line": plan.line,
        "speed_limited": any(leg.diverges for leg in plan.legs),
        "length_m": round(plan.length_m, 3),
        "conflicts": conflicting,
    }


def _points(layout: Layout, lies: Lies) -> Lies:
    """The positions of points, as the table shows them.

    A slip is listed once, by the two ports that it joins, as in `A1_B2`.
    """
    shown = {}
    for machine, position in lies.items():
        piece = layout.track.machines.get(machine)
        if piece is not None and layout.pieces[piece].kind in SLIPS:
            a, b = (1 if lies[f"{piece}{side}"] == "normal" else 2 for side in "ab")
            shown[piece] = f"A{a}_B{b}"
        elif piece is not None:
            shown[machine] = position
    return shown


def _protection(parts: list[Protection], run_over: Lies | None = None) -> dict[str, Any]:
    points = {name: lie for part in parts for name, lie in part.points.items()}
    return {
        "points": {name: lie for name, lie in points.items() if name not in (run_over or ())},
        "signals": list(dict.fromkeys(name for part in parts for name in part.signals)),
        "sections": list(dict.fromkeys(name for part in parts for name in part.sections)),
        "substitutes": {
            name: _protection([substitute])
            for part in parts
            for name, substitute in part.substitutes.items()
        },
    }
