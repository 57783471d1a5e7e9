"""How a period's time divides, for one element or for several together."""

from collections.abc import Iterable
from math import fsum
from typing import Any, Literal

import msgspec
from msgspec.structs import astuple, replace

Verdict = Literal["on_target", "below_target", "not_enough_data"]

PUBLIC_FIGURES = (
    *("planned_s", "unknown_s", "down_s", "up_s", "degraded_s"),
    *("faults", "disturbances", "outages"),
)
ENOUGH_OBSERVED = 0.9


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
    # How many of the outages are those of the whole site.
    site_outages: int = 0
    # A total counts an outage of the site, or of one fault record, once. These are the rest.
    repeated_outages: int = 0

    @property
    def availability(self) -> float | None:
        return _ratio(self.up_s, self.up_s + self.down_s)

    def availability_with(self, down_s: float) -> float | None:
        """The availability if only so much of the down time counted, and the rest were up."""
        known_s = self.up_s + self.down_s
        return _ratio(max(known_s - down_s, 0), known_s)

    @property
    def mtbf_s(self) -> float | None:
        """The mean up time of one element between its outages."""
        return _ratio(self.up_s, self.outages + self.repeated_outages)

    @property
    def mttr_s(self) -> float | None:
        return _ratio(self.down_s, self.outages + self.repeated_outages)

    @property
    def observed(self) -> float | None:
        """The share of the time outside maintenance windows that is known to be up or down."""
        return _ratio(self.up_s + self.down_s, self.up_s + self.down_s + self.unknown_s)

    def verdict(self, target: float) -> Verdict:
        return verdict_of(self.availability, self.observed, target)

    def as_json(self) -> dict[str, Any]:
        return {
            **{name: plain_number(getattr(self, name)) for name in PUBLIC_FIGURES},
            "availability": self.availability,
            "mtbf_s": self.mtbf_s,
            "mttr_s": self.mttr_s,
            "observed": self.observed,
        }


def as_judged(total: Figures, unrecorded_s: float, target: float) -> Figures:
    """A site's total as it is judged, with the time before the site had any element as unknown.

    So a fortnight's log cannot put a year on target. It can still miss the target.
    """
    if total.verdict(target) == "below_target":
        return total
    return replace(total, unknown_s=total.unknown_s + unrecorded_s)


def verdict_of(availability: float | None, observed: float | None, target: float) -> Verdict:
    """How a figure stands against its target.

    With little observed, the target is missed only if it would be even with all unknown time up.
    """
    if availability is None or observed is None:
        return "not_enough_data"
    if observed >= ENOUGH_OBSERVED:
        return "on_target" if availability >= target else "below_target"
    return "below_target" if 1 - (1 - availability) * observed < target else "not_enough_data"


def combined(parts: Iterable[Figures], site: Figures | None = None) -> Figures:
    """The figures of several elements together. The ratios follow from the summed times.

    An outage of the whole site counts once. `site` has the counts of the site's own faults.
    """
    columns = list(zip(*map(astuple, parts), strict=True))
    sums: list[Any] = [plain_number(round(fsum(column), 6)) for column in columns]
    total = Figures(*sums)
    if site is None:
        if not total.site_outages:
            return total
        site = Figures(outages=max(columns[Figures.__struct_fields__.index("site_outages")]))
    repeated = total.site_outages - site.outages
    return replace(
        total,
        faults=total.faults + site.faults,
        outages=total.outages - repeated,
        site_outages=site.outages,
        repeated_outages=total.repeated_outages + repeated,
    )


def plain_number(value: float) -> float:
    """The value as an int if it is whole, so that it is written without a decimal point."""
    return int(value) if value == int(value) else value


def _ratio(part: float, whole: float) -> float | None:
    return part / whole if whole else None
