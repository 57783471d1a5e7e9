"""What a rule says, as its events store it."""

from datetime import timedelta
from typing import Annotated, Literal

import msgspec
from msgspec.structs import replace

from history.corrections import Corrections, Instant
from journal.validation import STATES

SAVED, WITHDRAWN = "site.rule_saved", "site.rule_withdrawn"
BROKEN = "rule_broken"

LONGEST_NAME = 80
LONGEST_LIMIT_S = 7 * 86_400

FOLLOWS, TOGETHER, LASTS = "follows", "together", "lasts"
CONDITION_COUNTS = {FOLLOWS: 2, TOGETHER: 2, LASTS: 1}
STATES_BY_KIND = {
    "contact": ("up", "down"),
    **{type.removesuffix(".changed"): states for type, states in STATES.items()},
    "line": ("clear", "occupied"),
}


class Condition(msgspec.Struct, frozen=True, omit_defaults=True):
    """That an element is in a state or, if `negated`, in any other that is known."""

    element: str
    kind: str
    state: str
    negated: bool = False

    @property
    def type(self) -> str:
        return f"{self.kind}.changed"

    @property
    def meeting_states(self) -> list[str]:
        known = STATES_BY_KIND.get(self.kind, ())
        return [state for state in known if (state == self.state) != self.negated]

    def is_met_by(self, state: str | None) -> bool | None:
        """None if the state is not known, as when a collector cannot read a contact."""
        if state not in STATES_BY_KIND.get(self.kind, ()):
            return None
        return (state == self.state) != self.negated


class Rule(msgspec.Struct, frozen=True, kw_only=True):
    """A rule. Its name is its identity on a site.

    `follows`: within the limit of the first condition's coming to hold, the second holds.
    `together` and `lasts`: the conditions do not all hold for longer than the limit.
    """

    # Empty while it is only tried.
    name: str
    kind: Literal["follows", "together", "lasts"]
    conditions: tuple[Condition, ...]
    limit_s: Annotated[float, msgspec.Meta(ge=0, le=LONGEST_LIMIT_S)]
    severity: Literal["fault", "disturbance", "warning"]

    def __post_init__(self) -> None:
        if len(self.conditions) != CONDITION_COUNTS[self.kind]:
            raise ValueError(f"a rule of this kind has {CONDITION_COUNTS[self.kind]} conditions")

    @property
    def limit(self) -> timedelta:
        return timedelta(seconds=self.limit_s)

    @property
    def element(self) -> str:
        """The element that gets its alarms and its trend: the one that must answer, if any."""
        return self.conditions[-1 if self.kind == FOLLOWS else 0].element

    def under(self, corrections: Corrections) -> "Rule":
        """The rule with its elements' present names."""
        renamed = (replace(e, element=corrections.name_of(e.element)) for e in self.conditions)
        return replace(self, conditions=tuple(renamed))


class RuleChange(msgspec.Struct, frozen=True, kw_only=True):
    """What both events say. Without `from`, the change applies to the past too."""

    name: Annotated[str, msgspec.Meta(min_length=1, max_length=LONGEST_NAME)]
    since: Instant | None = msgspec.field(default=None, name="from")
    reason: str = ""
