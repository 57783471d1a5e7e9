"""Rules and their breaches as sentences, in the reader's language."""

from collections.abc import Mapping
from datetime import tzinfo
from typing import Any

import msgspec
from django.utils.text import capfirst
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from diagnostics.rules.definition import FOLLOWS, LASTS, TOGETHER, Condition, Rule
from journal.times import parse_instant
from presentation.wording.vocabulary import Words, duration, kind_name, number, state_name

KINDS: Words = {
    FOLLOWS: gettext_lazy("After this, that must follow"),
    TOGETHER: gettext_lazy("These never together"),
    LASTS: gettext_lazy("This no longer than"),
}
_RULES: Words = {
    FOLLOWS: gettext_lazy("After {first}, {second} within {limit}."),
    TOGETHER: gettext_lazy("Never together for longer than {limit}: {first}, and {second}."),
    LASTS: gettext_lazy("{first} for no longer than {limit}."),
}
_MEASURED: Words = {
    FOLLOWS: gettext_lazy(
        "“{first}” began at {time}, and “{second}” followed only after {value}."
        " The rule allows {limit}."
    ),
    TOGETHER: gettext_lazy(
        "From {time}, “{first}” and “{second}” held together for {value}. The rule allows {limit}."
    ),
    LASTS: gettext_lazy("From {time}, “{first}” lasted {value}. The rule allows {limit}."),
}
_UNMEASURED: Words = {
    FOLLOWS: gettext_lazy(
        "“{first}” began at {time}, and “{second}” did not follow within {limit}."
    ),
    TOGETHER: gettext_lazy(
        "From {time}, “{first}” and “{second}” held together for longer than {limit}."
    ),
    LASTS: gettext_lazy("From {time}, “{first}” lasted longer than {limit}."),
}


def seconds(value_s: float) -> str:
    """To the millisecond, since a time may pass its limit by no more."""
    return duration(value_s) if value_s >= 120 else f"{number(round(float(value_s), 3))} s"


def describe_rule(rule: Rule) -> str:
    return str(capfirst(str(_RULES[rule.kind]).format_map(_values(rule))))


def describe_breach(details: Mapping[str, Any], zone: tzinfo) -> str:
    rule, value_s = msgspec.convert(details["rule"], Rule), details["value_s"]
    began = parse_instant(details["began"]).astimezone(zone)
    values = _values(rule) | {"time": began.time().isoformat("milliseconds")}
    values |= {key: str(capfirst(values[key])) for key in ("first", "second")}
    pattern = (_UNMEASURED if value_s is None else _MEASURED)[rule.kind]
    return str(pattern).format(value=seconds(value_s or 0), **values)


def _values(rule: Rule) -> dict[str, str]:
    first, second = (_condition(rule.conditions[index]) for index in (0, -1))
    return {"first": first, "second": second, "limit": seconds(rule.limit_s)}


def _condition(condition: Condition) -> str:
    if condition.kind == "signal" and condition.state != "dark":
        said = _("{kind} {element} shows {state}"), _("{kind} {element} does not show {state}")
    else:
        said = _("{kind} {element} is {state}"), _("{kind} {element} is not {state}")
    return said[condition.negated].format(
        kind=kind_name(condition.kind).lower(),
        element=condition.element,
        state=state_name(condition.kind, condition.state),
    )
