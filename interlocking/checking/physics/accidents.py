"""What the physical judge can find, and the causes that no logic can survive."""

from typing import Literal, NamedTuple

AccidentKind = Literal[
    "met", "collided", "derailed", "ran_through", "point_moved", "short_warning", "road_opened",
    "hit_obstacle",
]  # fmt: skip
Limit = Literal[
    "no_authority",
    "runaway",
    "long_overrun",
    "lost_vehicle",
    "phantom_train",
    "signallers_word",
    "start_near_road",
    "too_brisk",
]

LIMITS: dict[Limit, str] = {
    "no_authority": "a vehicle appeared or moved where no signal had allowed it",
    "runaway": "a wagon ran away while no route needed protection from it, or past a signal",
    "long_overrun": "a driver missed a Stop where, when or further than an overlap allows for",
    "lost_vehicle": "detection lost a vehicle for so long that it seemed to have left",
    "phantom_train": "neighbouring sections were falsely occupied together, as by a train",
    "signallers_word": "a signaller vouched for something that was not so",
    "start_near_road": "a train set off toward a road from inside its strike-in point",
    "too_brisk": "a train accelerated harder than the crossing was designed for",
}


class Accident(NamedTuple):
    """Something that befell a vehicle. With a `limit`, no logic could have prevented it."""

    kind: AccidentKind
    at_ms: int
    text: str
    limit: Limit | None = None

    def __str__(self) -> str:
        return self.text if self.limit is None else f"{self.text}, after {LIMITS[self.limit]}"
