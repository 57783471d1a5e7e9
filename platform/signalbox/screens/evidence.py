"""The files that show, inside an evidence bundle, where and in what state its events happened."""

from base64 import b64encode
from collections.abc import Iterator
from datetime import datetime, timedelta
from hashlib import sha256
from pathlib import Path

import msgspec
from django.contrib.staticfiles import finders
from django.template.loader import render_to_string
from django.utils.safestring import SafeString, mark_safe

from exports.bundle.attachments import Attachment
from journal import times
from journal.models import Site
from journal.times import to_ms
from signalbox.replay.clips import TICK, clip_from, last_of_ms
from signalbox.replay.diagrams import diagrams_between
from signalbox.replay.state import state_at
from signalbox.screens.legend import legend
from signalbox.screens.messages import clip_message
from signalbox.screens.replay import MOST_TRACES
from signalbox.screens.words import common_settings

# The replay also shows what led up to the first exported event, and what followed the last.
_MARGIN = timedelta(minutes=5)
MOST_EVENTS = 20_000

_STYLES = (
    *("presentation/tokens.css", "presentation/base.css", "presentation/parts.css"),
    *("signalbox/diagram.css", "signalbox/screens.css", "signalbox/timeline.css"),
)
_SCRIPTS = (
    *(
        "presentation/theme.js",
        "signalbox/parts.js",
        "signalbox/picture.js",
        "signalbox/diagram.js",
    ),
    *("signalbox/lists.js", "signalbox/history.js", "signalbox/timeline.js"),
    *("signalbox/player.js", "signalbox/replay.js"),
)


def evidence(site: Site, start: datetime, end: datetime) -> Iterator[Attachment]:
    """The layout, state and replay files for a bundle.

    `start` and `end` are the times of the first and the last exported event.
    """
    for index, site_diagram in enumerate(diagrams_between(site, start, end)):
        if layout := site_diagram.layout:
            name = f"layout-{site_diagram.position}.json" if index else "layout.json"
            yield name, _readable(layout.to_document())
    state = msgspec.to_builtins(state_at(site, start - TICK))
    yield "state.json", _readable({"format": 1, "site": site.code, **state})
    yield "replay.html", offline_replay(site, start, end).encode()


def offline_replay(site: Site, start: datetime, end: datetime) -> str:
    """One file with the same player as the replay page, and all that it would have fetched."""
    until = max(end, min(end + _MARGIN, times.now()))
    clip = clip_from(site, start - _MARGIN, until, MOST_EVENTS)
    message = clip_message(site, clip._replace(has_later=False))
    in_force = diagrams_between(site, clip.start, last_of_ms(clip.end))
    shown = [*message["states"], *message["events"], *message["faults"]]
    style, script = _joined(_STYLES), _joined(_SCRIPTS)
    settings = {
        **common_settings(site),
        "at": to_ms(min(start, clip.end)),
        "first": message["start"],
        "elements": [],
        "mostTraces": MOST_TRACES,
        "reel": message,
        "diagrams": {site_diagram.position: site_diagram.diagram for site_diagram in in_force},
    }
    context = {
        "site": site,
        "settings": settings,
        "names": sorted({each["element"] for each in shown if each["element"]}),
        "legend": legend(),
        "start": f"{clip.start.astimezone(site.zone):%Y-%m-%d %H:%M:%S %z}",
        "end": f"{clip.end.astimezone(site.zone):%Y-%m-%d %H:%M:%S %z}",
        "cut_short": clip.has_later,
        "style": style,
        "script": script,
        "policy": f"default-src 'none'; style-src {_digest(style)}; script-src {_digest(script)}",
    }
    return render_to_string("signalbox/offline.html", context)


def _readable(document: object) -> bytes:
    return msgspec.json.format(msgspec.json.encode(document), indent=1) + b"\n"


def _joined(names: tuple[str, ...]) -> SafeString:
    texts = (Path(str(finders.find(name))).read_text(encoding="utf-8") for name in names)
    return mark_safe("".join(texts))


def _digest(text: str) -> str:
    return f"'sha256-{b64encode(sha256(text.encode()).digest()).decode()}'"
