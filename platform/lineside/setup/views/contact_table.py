"""The rows of the wiring page: each contact with its chart and its meanings."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import timedelta
from functools import cache
from typing import Any

from django.http import HttpRequest
from django.utils.html import escape, format_html, format_html_join
from django.utils.safestring import mark_safe
from django.utils.translation import get_language
from django.utils.translation import gettext as _

from journal import times
from journal.times import from_ms, to_ms
from lineside.setup.activity import Report, latest_reports
from lineside.setup.channels import Channels
from lineside.setup.meanings import Meaning
from lineside.setup.timing import Window, charts, latest_window
from lineside.setup.words import STATES_BY_KIND, UNUSED, kind_word, state_word
from presentation.folding import fold
from presentation.forms import field

_MOVES_SHOWN = 6
_TOGETHER = timedelta(milliseconds=300)


def chosen_contacts(request: HttpRequest, channels: Channels) -> list[str]:
    """The contacts that the page's filter lets through. An element's name finds its contacts."""
    wanted, shown = fold(field(request, "q")), field(request, "show")
    among = {"unexplained": set(channels.unexplained), "changed": set(channels.changes)}.get(shown)
    return [
        contact
        for contact in channels.contacts
        if among is None or contact in among
        if wanted in fold(contact)
        or any(wanted == fold(each.element) for each in channels.meanings.get(contact, ()))
    ]


def table_context(request: HttpRequest, channels: Channels, contacts: list[str]) -> dict[str, Any]:
    latest = latest_reports(channels.history, channels.contacts, _MOVES_SHOWN)
    window = _asked_window(request) or latest_window(
        {c: latest[c] for c in contacts if c in latest}
    )
    explained = {name: own for name, own in latest.items() if channels.meanings.get(name)}
    drawn, problems = charts(channels, contacts, window), channels.present.problems
    rows = []
    for contact in contacts:
        own = channels.meanings.get(contact)
        rows.append(
            {
                "contact": contact,
                "activity": channels.activity.get(contact),
                "last": latest[contact][-1].time if contact in latest else None,
                "chart": drawn[contact],
                "lines": [(each, _options(own, each)) for each in own or [Meaning("", "", "")]],
                "is_explained": own is not None,
                "is_edited": contact in channels.edits,
                "proposal": channels.proposals.get(contact),
                "lesson": channels.lesson(contact) if contact in channels.edits else None,
                "twin": _twin(latest.get(contact, ()), explained) if own is None else None,
                "has_problem": any(each.element in problems for each in own or ()),
            }
        )
    start, end = map(to_ms, window)
    half = (end - start) // 2
    moves = [
        (_("Earlier"), start - half, end - half),
        (_("Later"), start + half, end + half),
        (_("Shorter"), start + half // 2, end - half // 2),
        (_("Longer"), start - half, end + half),
    ]
    return {
        "channels": channels,
        "rows": rows,
        "window": window,
        "moves": moves,
        "span": (start, end),
    }


def _twin(reports: Sequence[Report], others: Mapping[str, Sequence[Report]]) -> str | None:
    """A contact whose latest moves were at the same moments, which hints at what this one is."""
    for name, own in others.items():
        is_whole = len(reports) == len(own) == _MOVES_SHOWN
        if is_whole and all(
            abs(a.time - b.time) <= _TOGETHER for a, b in zip(reports, own, strict=True)
        ):
            return name
    return None


def _asked_window(request: HttpRequest) -> Window | None:
    with suppress(ValueError, OverflowError):
        start, end = (from_ms(int(field(request, name))) for name in ("start", "end"))
        times.check_instant(start)
        times.check_instant(end)
        return Window(start, end) if start < end else None
    return None


def _options(own: list[Meaning] | None, meaning: Meaning) -> str:
    """The options of one line's list of meanings, with its own chosen."""
    options = meaning_options(get_language())
    value = f"{meaning.kind}:{meaning.state}" if own else "" if own is None else UNUSED
    start = f'<option value="{escape(value)}"'
    if start in options:
        # Every part of it has been escaped.
        return mark_safe(options.replace(start, f"{start} selected"))
    label = _label(meaning.kind, meaning.state) if own else _("Unexplained")
    return format_html('<option value="{}" selected>{}</option>{}', value, label, options)


@cache
def meaning_options(_language: str | None) -> str:
    """Made once, since a page has a hundred such lists."""
    groups = (
        (
            kind_word(kind),
            format_html_join(
                "",
                '<option value="{}:{}">{}</option>',
                ((kind, e, _label(kind, e)) for e in states),
            ),
        )
        for kind, states in STATES_BY_KIND.items()
    )
    return format_html(
        '<option value="{}">{}</option>{}',
        UNUSED,
        _("Not needed"),
        format_html_join("", '<optgroup label="{}">{}</optgroup>', groups),
    )


def _label(kind: str, state: str) -> str:
    return f"{kind_word(kind)}: {state_word(kind, state)}"
