"""A site's rules: saving and withdrawing them, and which version holds when."""

from collections import defaultdict
from datetime import datetime
from typing import Any, NamedTuple

import msgspec
from django.utils.translation import gettext as _

from diagnostics.models import RuleVersion
from diagnostics.recording import checked_text, record_all
from diagnostics.rules.definition import SAVED, WITHDRAWN, Rule
from history.corrections import Corrections
from history.timeline import Timeline, Validity
from journal import times
from journal.models import Site
from journal.times import EARLIEST, LATEST, format_instant


class RuleHistory(NamedTuple):
    """All that was said under one name, oldest first, and the rule that holds at each time."""

    versions: list[RuleVersion]
    periods: list[Validity[Rule]]
    # As it was last saved, withdrawn or not.
    latest: Rule
    # All that any version in force names.
    elements: frozenset[str]

    @property
    def is_withdrawn(self) -> bool:
        return self.versions[-1].rule is None


def rules_of(site: Site, corrections: Corrections) -> dict[str, RuleHistory]:
    """The site's rules by name, with their elements' present names."""
    by_name = defaultdict(list)
    for version in RuleVersion.objects.filter(site=site).order_by("name", "time", "event_id"):
        by_name[version.name].append(version)
    found = {}
    for name, versions in by_name.items():
        said = [
            Validity(each.since or EARLIEST, LATEST, rule_in(each, corrections))
            for each in versions
        ]
        periods = [Validity(a, b, rule) for a, b, rule in Timeline(said).periods if rule]
        if saved := [each.value for each in said if each.value]:
            named = frozenset(c.element for each in periods for c in each.value.conditions)
            found[name] = RuleHistory(versions, periods, saved[-1], named)
    return found


def rule_in(version: RuleVersion, corrections: Corrections) -> Rule | None:
    return msgspec.convert(version.rule, Rule).under(corrections) if version.rule else None


def last_changed_at(site: Site) -> datetime:
    newest = RuleVersion.objects.filter(site=site).order_by("-time")
    return newest.values_list("time", flat=True).first() or EARLIEST


def save_rule(site: Site, rule: Rule, *, actor: str, past: bool) -> None:
    """Make a rule, or change the one of that name. With `past`, old history is judged by it too."""
    _record(site, SAVED, msgspec.json.decode(msgspec.json.encode(rule)), actor, past)


def withdraw_rule(site: Site, name: str, *, actor: str, reason: str, past: bool) -> None:
    """End a rule. With `past` it was a mistake, and its alarms and trend go too."""
    reason = checked_text(reason, missing=_("Say why the rule is withdrawn."))
    _record(site, WITHDRAWN, {"name": name, "reason": reason}, actor, past)


def _record(site: Site, type: str, data: dict[str, Any], actor: str, past: bool) -> None:
    since = {} if past else {"from": format_instant(times.now())}
    record_all(site, type, [("", data | since)], actor)
