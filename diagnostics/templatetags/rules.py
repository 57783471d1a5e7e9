"""The evidence on the alarm of a broken rule: `{% load rules %}`."""

from datetime import timedelta
from typing import Any

import msgspec
from django import template

from diagnostics.chart.channels import Channel
from diagnostics.models import Alarm
from diagnostics.rules.definition import Rule
from journal.times import parse_instant

register = template.Library()


@register.inclusion_tag("diagnostics/rules/evidence.html")
def rule_evidence(alarm: Alarm) -> dict[str, Any]:
    """A timing chart of the rule's elements, with cursors where its time began and ran out."""
    details = alarm.details or {}
    rule, began = msgspec.convert(details["rule"], Rule), parse_instant(details["began"])
    # In a breach of hours, the limit itself could no longer be seen.
    shown_s = min(details["value_s"] or 0, 10 * rule.limit_s + 10)
    length = timedelta(seconds=max(shown_s, 2 * rule.limit_s, 1))
    return {
        "site": alarm.site,
        "name": rule.name,
        "channels": [*dict.fromkeys(Channel.state(c.kind, c.element) for c in rule.conditions)],
        "start": began - length / 3,
        "end": began + length * 4 / 3,
        "began": began,
        "deadline": began + rule.limit,
    }
