"""Everything that a route remembers."""

from typing import Literal

from msgspec import Struct, field

from interlocking.logic.station.passage import TrainProgress

Stage = Literal["free", "setting", "locked", "occupied", "releasing"]


class RouteState(Struct):
    released: int  # legs; all of them while the route is free
    stage: Stage = "free"
    reason: str | None = None
    overlap: int | None = None
    waived: tuple[str, ...] = ()  # S7: flank points whose substitutes protect it
    # S11: only a command makes it `asked`, and only `asked` can become `given`.
    authority: Literal["none", "asked", "given"] = "none"
    tentative: bool = False  # S13: it has served nobody yet, so it may lapse
    swinging: bool = False  # S5: its overlap's points are on their way
    entered: bool = False
    occupied: tuple[str, ...] = ()  # S15: its sections, as last seen while it was releasing
    passage: TrainProgress = field(default_factory=TrainProgress)
