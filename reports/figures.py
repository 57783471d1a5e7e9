"""How a period's time divides, for one element or for several together."""

from collections.abc import Iterable
from math import fsum
from typing import Any

import msgspec
from msgspec.structs import asdict, astuple


class Figures(msgspec.Struct, frozen=True, omit_defaults=True):
    """The times and counts of a period.

    The first four add up to the period's length; `degraded_s` is a part of `up_s`.
    """

    planned_s: float = 0
    unknown_s: float = 0
    down_s: float = 0
    up_s: float = 0
    degraded_s: float = 0
    faults: int = 0
    disturbances: int = 0
    outages: int = 0

    @property
    def availability(self) -> float | None:
        return _ratio(self.up_s, self.up_s + self.down_s)

    @property
    def mtbf_s(self) -> float | None:
        return _ratio(self.up_s, self.outages)

    @property
    def mttr_s(self) -> float | None:
        return _ratio(self.down_s, self.outages)

    @property
    def observed(self) -> float | None:
        """The share of the time outside maintenance windows that is known to be up or down."""
        return _ratio(self.up_s + self.down_s, self.up_s + self.down_s + self.unknown_s)

    def as_json(self) -> dict[str, Any]:
        return {
            **{name: plain_number(value) for name, value in asdict(self).items()},
            "availability": self.availability,
            "mtbf_s": self.mtbf_s,
            "mttr_s": self.mttr_s,
            "observed": self.observed,
        }


def combined(parts: Iterable[Figures]) -> Figures:
    """The figures of several elements together. The ratios follow from the summed times."""
    columns = zip(*map(astuple, parts), strict=True)
    sums: list[Any] = [plain_number(round(fsum(column), 6)) for column in columns]
    return Figures(*sums)


def plain_number(value: float) -> float:
    """The value as an int if it is whole, so that it is written without a decimal point."""
    return int(value) if value == int(value) else value


def _ratio(part: float, whole: float) -> float | None:
    return part / whole if whole else None
