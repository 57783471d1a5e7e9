"""Events as sentences, in the current language. Plain text, and no queries."""

import re
from collections.abc import Callable, Mapping
from datetime import UTC, tzinfo
from functools import lru_cache, partial
from string import Formatter
from typing import Any, Protocol

from django.utils.text import capfirst
from django.utils.translation import get_language, pgettext_lazy
from django.utils.translation import gettext as _

from history.models import HistoryEvent
from journal.models import Role
from journal.times import parse_instant
from presentation.wording import vocabulary
from presentation.wording.cases import CASE_PHRASES
from presentation.wording.corrections import CORRECTION_PHRASES, clock_sentence
from presentation.wording.phrases import PHRASES
from presentation.wording.vocabulary import number

_PHRASES = {**PHRASES, **CORRECTION_PHRASES, **CASE_PHRASES}
_LONGEST_VALUE = 200
_MOST_MEMBERS = 8
_PART_KEYS = ("part", "ref")
_LONGEST_CACHED = 400
_DIGEST = re.compile(r"[0-9a-f]{16,}(-\d+)?")


class EventContent(Protocol):
    """What a sentence is made from: a new event, a stored one or a journal row."""

    @property
    def type(self) -> str: ...
    @property
    def element(self) -> str | None: ...
    @property
    def actor(self) -> str | None: ...
    @property
    def data(self) -> Mapping[str, Any]: ...


def sentence(event: EventContent, zone: tzinfo = UTC) -> str:
    """An event as a sentence. Data that does not fit the event's type is shown as it came."""
    try:
        return (
            _from_phrase(event, zone)
            if event.type in _PHRASES and event.type not in _SENTENCE_FUNCTIONS
            else _sentence_function(event.type)(event)
        )
    except KeyError:
        return _raw_sentence(event)


def marked_as_derived(text: str) -> str:
    """The sentence of an event that the wiring derived, and no equipment reported."""
    return _("%(sentence)s (derived)") % {"sentence": text}


def stored_sentence(type: str, element: str | None, data_json: str, zone: tzinfo) -> str:
    """A stored event's sentence. It is cached, since most events in a list repeat another."""
    build = _cached_sentence if len(data_json) <= _LONGEST_CACHED else _cached_sentence.__wrapped__
    return build(get_language(), type, element, data_json, zone)


@lru_cache(maxsize=10_000)
def _cached_sentence(
    _language: str | None, type: str, element: str | None, data_json: str, zone: tzinfo
) -> str:
    return sentence(HistoryEvent(type=type, element=element, data_json=data_json), zone)


def value_text(value: object) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, bool):
        return _("yes") if value else _("no")
    if isinstance(value, list):
        return ", ".join(map(value_text, value))
    if isinstance(value, dict):
        return "; ".join(f"{key}: {value_text(item)}" for key, item in value.items())
    return "–" if value is None else number(value)


def _sentence_function(type: str) -> Callable[[EventContent], str]:
    return _SENTENCE_FUNCTIONS.get(type) or (_state if type.endswith(".changed") else _raw_sentence)


def _short(value: object) -> str:
    text = value_text(value)
    return text if len(text) <= _LONGEST_VALUE else f"{text[:_LONGEST_VALUE]}…"


def _about(event: EventContent, text: str) -> str:
    return f"{event.element}: {text}" if event.element else capfirst(text)


def _with_remarks(text: str, event: EventContent, *keys: str) -> str:
    given = [(key, _short(event.data[key])) for key in keys if event.data.get(key)]
    remarks = [vocabulary.part_name(said) if key in _PART_KEYS else said for key, said in given]
    return f"{text} ({'; '.join(remarks)})" if remarks else text


def _raw_sentence(event: EventContent) -> str:
    head = f"{event.element}: {event.type}" if event.element else event.type
    members = list(event.data.items())[:_MOST_MEMBERS]
    details = "; ".join(f"{_short(key)}: {_short(value)}" for key, value in members)
    return f"{head} ({details})" if details else head


def _instant(value: object, zone: tzinfo) -> str:
    try:
        return parse_instant(str(value)).astimezone(zone).isoformat(" ", "minutes")
    except ValueError:
        return _short(value)


_TEST_RESULTS = {"pass": pgettext_lazy("test", "passed"), "fail": pgettext_lazy("test", "failed")}
_NAMED: Mapping[str, Callable[[Any], str]] = {
    "code": vocabulary.fault_name,
    "counter": vocabulary.counter_name,
    "quantity": vocabulary.quantity_name,
    "result": partial(vocabulary.word, _TEST_RESULTS),
    "role": lambda role: vocabulary.word(dict(Role.choices), role),
    "site": lambda code: _("all sites") if code == "*" else _short(code),
}


def _from_phrase(event: EventContent, zone: tzinfo) -> str:
    named = dict(_NAMED)
    named["from"] = named["to"] = named["until"] = partial(_instant, zone=zone)
    phrase, *remarks = _PHRASES[event.type]
    values = {
        name: named.get(name, _short)(event.data[name])
        for _text, name, _format, _conversion in Formatter().parse(str(phrase))
        if name
    }
    # The capital goes on before the values go in, so that a name keeps its case.
    text = (str(phrase) if event.element else capfirst(str(phrase))).format_map(values)
    return _with_remarks(_about(event, text) if event.element else text, event, *map(str, remarks))


@lru_cache(maxsize=10_000)
def _is_in_state(_language: str | None, kind: str, element: str, state: str) -> str:
    """The words for an element's state. Cached, since they begin most sentences."""
    shows = kind == "signal" and state != "dark"
    pattern = _("{kind} {element} shows {state}") if shows else _("{kind} {element} is {state}")
    return pattern.format(
        kind=capfirst(vocabulary.kind_name(kind)),
        element=element,
        state=vocabulary.state_name(kind, state),
    )


def _state(event: EventContent) -> str:
    kind, data = event.type.removesuffix(".changed"), event.data
    text = _is_in_state(get_language(), kind, event.element or "", _short(data["state"]))
    remarks = []
    if holders := data.get("held_by"):
        remarks.append(_("held by {holders}").format(holders=_short(holders)))
    elif data.get("locked") and kind != "route":
        remarks.append(_("held by a lock"))
    if data.get("local"):
        remarks.append(_("under local control"))
    if data.get("blocked"):
        remarks.append(_("blocked against commands"))
    if train := data.get("train"):
        remarks.append(_("train {number}").format(number=_short(train)))
    if (consent := data.get("consent")) not in (None, "none"):
        remarks.append(vocabulary.state_name("consent", consent))
    if toward := data.get("toward"):
        remarks.append(_("toward {station}").format(station=_short(toward)))
    if reason := data.get("reason"):
        remarks.append(vocabulary.refusal_text(reason))
    return f"{text} ({'; '.join(remarks)})" if remarks else text


def _fault_raised(event: EventContent) -> str:
    code, data = event.data["code"], event.data
    if code == "throw_timeout" and event.element and {"position", "timeout_s"} <= data.keys():
        return _missed_position(event)
    name = vocabulary.fault_name(code, data.get("ref"))
    # Imported logs often give the same words as element, code and text.
    text = name if event.element == name else _about(event, name)
    return _with_remarks(text, event, *_informative_keys(event, "ref", "text"))


def _informative_keys(event: EventContent, *keys: str) -> list[str]:
    """The keys whose values are not the element, the code or an importer's pairing digest."""
    said = (event.element, event.data["code"])
    values = {key: event.data.get(key) for key in keys}
    if values.get("text") == values.get("ref"):
        values.pop("text", None)
    return [
        key
        for key, value in values.items()
        if value not in said and not _DIGEST.fullmatch(str(value))
    ]


def _missed_position(event: EventContent) -> str:
    patterns = {
        "normal": _("Point {element} did not reach normal in {seconds} s"),
        "reverse": _("Point {element} did not reach reverse in {seconds} s"),
        "on": _("Derailer {element} did not go on the rail in {seconds} s"),
        "off": _("Derailer {element} did not come off the rail in {seconds} s"),
    }
    seconds = _short(event.data["timeout_s"])
    return patterns[str(event.data["position"])].format(element=event.element, seconds=seconds)


def _fault_cleared(event: EventContent) -> str:
    name = vocabulary.fault_name(event.data["code"], event.data.get("ref"))
    text = _("“{fault}” has ended").format(fault=name)
    return _with_remarks(
        text if event.element == name else _about(event, text),
        event,
        *_informative_keys(event, "ref"),
    )


def _command_text(verb: object, arguments: object) -> str:
    listed = arguments if isinstance(arguments, list) else [arguments] if arguments else []
    return " ".join(map(_short, [verb, *listed]))


def _command_accepted(event: EventContent) -> str:
    command = _command_text(event.data["command"], event.data.get("args"))
    return _with_remarks(_("Command “{command}” accepted").format(command=command), event, "note")


def _command_refused(event: EventContent) -> str:
    text = _("Command “{command}” refused: {reason}").format(
        command=_command_text(event.data["command"], event.data.get("args")),
        reason=vocabulary.refusal_text(event.data["reason"]),
    )
    return _with_remarks(text, event, "blocked_by", "text")


def _simulator_acted(event: EventContent) -> str:
    step = _command_text(event.data["step"], event.data.get("args"))
    return _("The simulator carried out “{step}”").format(step=step)


def _input(event: EventContent) -> str:
    match event.data["input"]:
        case "tick":
            return _("A timer ran out")
        case "restart":
            return _("The interlocking read the whole field afresh")
        case "command":
            command = _command_text(event.data["verb"], event.data.get("args"))
            return _("Command “{command}” received").format(command=command)
    value = event.data["value"]
    text = _("the field reports {what}: {value}").format(
        what=_short(event.data["what"]), value=_("none") if value in (None, []) else _short(value)
    )
    return _with_remarks(_about(event, text), event, "part")


def _power(event: EventContent) -> str:
    return _("The power is back") if event.data["on"] else _("The power is off")


def _brightness(event: EventContent) -> str:
    by_level = {"day": _("Signals at day brightness"), "night": _("Signals at night brightness")}
    return by_level[str(event.data["level"])]


def _measurement(event: EventContent) -> str:
    quantity = vocabulary.quantity_name(event.data["quantity"])
    reading = f"{quantity} {number(event.data['value'])} {event.data.get('unit') or ''}".strip()
    return _with_remarks(_about(event, reading), event, "part")


def _curve(event: EventContent) -> str:
    """Never with its samples, whatever form the data has."""
    channels, direction = event.data.get("channels"), event.data.get("direction")
    remarks = [vocabulary.state_name("point", direction)] if isinstance(direction, str) else []
    if isinstance(channels, dict) and channels:
        remarks.append(", ".join(channels))
    text = _about(event, _("curve of a throw recorded"))
    return f"{text} ({_short('; '.join(remarks))})" if remarks else text


def _noted(event: EventContent) -> str:
    if event.data["code"] != "plain_event":
        return _from_phrase(event, UTC)
    said = [_short(event.data[key]) for key in ("text", "state") if event.data.get(key)]
    return _about(event, "; ".join(said) or _("logged"))


def _passage(event: EventContent) -> str:
    data = event.data
    text = _("passage from {start} to {end}, axles: {axles}, up to {speed} km/h").format(
        start=_short(data["entered_from"] or _("outside")),
        end=_short(data["left_to"] or _("outside")),
        axles=_short(data["axles"]),
        speed=_short(data["speed_kmh"]),
    )
    return _about(event, text)


def _clock(event: EventContent) -> str:
    data = event.data
    ahead_s, drift = data["ahead_s"], data.get("drift_s_per_day", 0)
    if not (isinstance(ahead_s, int | float) and isinstance(drift, int | float)):
        return _raw_sentence(event)
    text = clock_sentence(_short(data["source"]), ahead_s, drift, _short(data.get("against") or ""))
    return _with_remarks(text, event, "reason")


_SENTENCE_FUNCTIONS: Mapping[str, Callable[[EventContent], str]] = {
    "fault.raised": _fault_raised,
    "fault.cleared": _fault_cleared,
    "command.accepted": _command_accepted,
    "command.refused": _command_refused,
    "simulator.acted": _simulator_acted,
    "input.received": _input,
    "power.switched": _power,
    "brightness.switched": _brightness,
    "measurement.taken": _measurement,
    "passage.recorded": _passage,
    "curve.recorded": _curve,
    "log.noted": _noted,
    "clock.corrected": _clock,
}
