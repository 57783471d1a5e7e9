"""A chain of causes as one sentence, in the reader's language.

A clause follows "because" or "after", which in Serbian and Croatian changes its order of words.
"""

from datetime import timedelta, tzinfo

from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from diagnostics.causes.chain import REFUSED, Basis, Chain, Link, Tie
from diagnostics.causes.record import kind_of, state_of
from history.models import HistoryEvent
from presentation.wording.sentences import sentence, value_text
from presentation.wording.vocabulary import (
    counter_name,
    duration,
    fault_name,
    refusal_text,
    state_name,
)
from signalbox.runtime.event_builder import INPUT_RECEIVED, STARTED

# More than this makes a sentence that nobody can follow. The steps have the rest.
_LINKS_TOLD = 3
_LONGEST_COMMAND = 120

_STATES = {
    ("section", "occupied"): gettext_lazy("section {name} was occupied"),
    ("point", "lost"): gettext_lazy("point {name} lost detection"),
    ("point", "trailed"): gettext_lazy("point {name} was trailed"),
    ("point", "moving"): gettext_lazy("point {name} began to move"),
    ("derailer", "lost"): gettext_lazy("derailer {name} lost detection"),
    ("derailer", "moving"): gettext_lazy("derailer {name} began to move"),
    ("signal", "stop"): gettext_lazy("signal {name} went to Stop"),
    ("signal", "dark"): gettext_lazy("signal {name} went dark"),
    ("signal", "call_on"): gettext_lazy("signal {name} began to show a call-on"),
    ("route", "setting"): gettext_lazy("route {name} was set"),
    ("route", "locked"): gettext_lazy("route {name} was set"),
    ("route", "releasing"): gettext_lazy("route {name} was released"),
    ("route", "free"): gettext_lazy("route {name} was released"),
}
_MEMBERS = {
    "blocked": gettext_lazy("{name} was blocked"),
    "local": gettext_lazy("{name} was put under local control"),
    "consent": gettext_lazy("the consent for line {name} changed"),
    "toward": gettext_lazy("the direction of line {name} changed"),
}
_BASES = {
    Basis.RECORDED: gettext_lazy("From the causes that the interlocking recorded."),
    Basis.WORKED_OUT: gettext_lazy("Worked out from the layout and the logged states."),
}


def interval(length: timedelta) -> str:
    ms = abs(length) // timedelta(milliseconds=1)
    return f"{ms} ms" if ms < 1000 else duration(ms / 1000)


def sentence_of(chain: Chain, zone: tzinfo) -> str:
    text, later = _effect(chain.effect, zone), chain.effect
    if chain.basis is Basis.NOT_SHOWN and later.type == "fault.raised":
        return _("The equipment reported this fault. The log shows nothing that led to it.")
    if chain.basis is Basis.NOT_SHOWN:
        return _("{effect}. The log does not show why.").format(effect=text)
    for index, link in enumerate(chain.links[:_LINKS_TOLD]):
        lead, cause = later.time - link.event.time, _clause(link, zone)
        values = {"effect": text, "cause": cause, "interval": interval(lead)}
        is_at_once = abs(lead) < timedelta(milliseconds=1)
        if link.tie is Tie.AFTER:
            pattern = (
                _("{effect}, just as {cause}")
                if is_at_once
                else _("{effect}, {interval} after {cause}")
            )
        else:
            pattern = (
                _("{effect}, and that because {cause}") if index else _("{effect} because {cause}")
            )
            if not is_at_once:
                is_late = lead < timedelta()
                timed = (
                    _("{cause} (logged {interval} later)")
                    if is_late
                    else _("{cause} {interval} earlier")
                )
                values["cause"] = timed.format_map(values)
        text, later = pattern.format_map(values), link.event
    return f"{text}."


def remarks_of(chain: Chain) -> list[str]:
    basis = [str(_BASES[chain.basis])] if chain.links else []
    return [*dict.fromkeys(chain.remarks), *basis]


def _effect(event: HistoryEvent, zone: tzinfo) -> str:
    kind, state, data, name = kind_of(event), state_of(event), event.data, event.element
    if kind == "signal":
        patterns = {"stop": _("Signal {name} went to Stop"), "dark": _("Signal {name} went dark")}
        pattern = patterns.get(state or "") or _("Signal {name} changed to “{aspect}”")
        return pattern.format(name=name, aspect=state_name("signal", state))
    if kind == "route" and (state == "free" or data.get("reason") == "lapsed"):
        return _("Route {name} was not set").format(name=name)
    if event.type != REFUSED:
        return sentence(event, zone)
    asked = data.get("args")
    if data.get("command") == "set-route" and isinstance(asked, list) and len(asked) > 1:
        text = _("The route from {start} to {end} was refused").format(start=asked[0], end=asked[1])
    else:
        text = _("Command “{command}” was refused").format(command=_command(event))
    return f"{text} ({refusal_text(data['reason'])})" if data.get("reason") else text


def _clause(link: Link, zone: tzinfo) -> str:
    event, data, name = link.event, link.event.data, link.event.element
    kind, state = kind_of(event), state_of(event)
    if link.is_passage:
        return _("a train passed it and occupied section {name}").format(name=name)
    if link.member == "reason":
        reason = refusal_text(data["reason"])
        return _("{name} reported “{what}”").format(name=name, what=reason)
    if kind:
        known = _MEMBERS.get(link.member) or _STATES.get((kind, state or ""))
        told = str(known or _("{name} changed to “{state}”"))
        return told.format(name=name, state=state_name(kind, state))
    match event.type:
        case "fault.raised":
            pattern = _("{name} reported “{what}”") if name else _("the site reported “{what}”")
            return pattern.format(name=name, what=fault_name(data["code"], data.get("ref")))
        case "command.accepted" if event.actor:
            pattern = _("{person} gave the command “{command}”")
            return pattern.format(person=event.actor, command=_command(event))
        case "command.accepted":
            return _("the command “{command}” was given").format(command=_command(event))
        case "counter.incremented":
            pattern = _("the emergency operation “{what}” was used on {name}")
            return pattern.format(name=name, what=counter_name(data["counter"]))
        case "power.switched" if not data.get("on"):
            return _("the power went off")
    if event.type == INPUT_RECEIVED and data.get("input") == "tick":
        return _("its time ran out")
    if event.type in (STARTED, INPUT_RECEIVED):
        return _("the interlocking restarted")
    return _("this was logged: “{event}”").format(event=sentence(event, zone))


def _command(event: HistoryEvent) -> str:
    arguments = event.data.get("args")
    words = [event.data.get("command"), *(arguments if isinstance(arguments, list) else ())]
    return " ".join(map(value_text, words))[:_LONGEST_COMMAND]
