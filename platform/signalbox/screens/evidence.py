"""The files that show, inside an evidence bundle, where and in what state its events happened."""

from base64 import b64encode
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from hashlib import sha256
from pathlib import Path
from typing import Any

import msgspec
from django.contrib.staticfiles import finders
from django.db.models.functions import TruncMinute
from django.template.loader import render_to_string
from django.utils.safestring import SafeString, mark_safe
from django.utils.translation import gettext as _

from exports.bundle.attachments import MARGIN, Attachment, Scope
from exports.bundle.manifest import WithdrawnEvents
from history.events import history_of
from journal import times
from journal.events import LAYOUT_LOADED, WIRING_LOADED
from journal.models import Site
from journal.times import MILLISECOND, to_ms
from presentation.wording.sentences import stored_sentence
from signalbox.replay.clips import TICK, Clip, clip_from, events_on, last_of_ms
from signalbox.replay.diagrams import diagrams_between
from signalbox.replay.state import state_at
from signalbox.screens.legend import legend
from signalbox.screens.messages import clip_message, explanation_messages
from signalbox.screens.replay import MOST_TRACES
from signalbox.screens.words import common_settings

# What one file holds, since a browser reads it whole; and what one site's files hold together.
MOST_EVENTS = 20_000
MOST_EVENTS_IN_ALL = 200_000
MOST_FILES = 200
# Up to this many exported events are listed, each with a link to its moment.
_MOST_LISTED = 200
_MINUTE = timedelta(minutes=1)

_STYLES = (
    *("presentation/tokens.css", "presentation/base.css", "presentation/parts.css"),
    *("signalbox/diagram.css", "signalbox/screens.css", "signalbox/timeline.css"),
    "export/offline.css",
)
_SCRIPTS = (
    *(
        "presentation/theme.js",
        "signalbox/parts.js",
        "signalbox/track_view.mjs",
        "signalbox/picture.js",
        "signalbox/diagram.js",
    ),
    *("signalbox/lists.js", "signalbox/history.js", "signalbox/timeline.js"),
    *("signalbox/player.js", "signalbox/replay.js"),
)


def evidence(scope: Scope) -> Iterator[Attachment]:
    """The layout, state and replay files for a bundle."""
    site = scope.site
    for index, site_diagram in enumerate(diagrams_between(site, scope.start, scope.end)):
        if layout := site_diagram.layout:
            name = f"layout-{site_diagram.position}.json" if index else "layout.json"
            yield name, _readable(layout.to_document())
    yield "state.json", _readable(_state(site, scope.start - TICK))
    clips = _clips(scope)
    contents = _contents(scope, clips)
    for index, clip in enumerate(clips):
        yield _file_name(index), _offline_replay(scope, clip, {**contents, "index": index}).encode()


def _state(site: Site, time: datetime) -> dict[str, Any]:
    state = msgspec.to_builtins(state_at(site, time))
    positions = [each["position"] for each in state["elements"]]
    events = history_of(site).events().filter(position__in=positions, part__gt=0)
    derived = set(events.values_list("position", "element"))
    for each in state["elements"]:
        each["derived"] = (each["position"], each["element"]) in derived
    return {"format": 1, "site": site.code, **state}


def _clips(scope: Scope) -> list[Clip]:
    """One clip for each file: of the whole period if it fits, or else around the events."""
    site, whole = scope.site, _with_margins(scope.start, scope.end)
    room = MOST_EVENTS_IN_ALL if scope.period_was_asked else MOST_EVENTS
    stretches = [whole]
    if clip_from(site, whole.start, whole.end, room).has_later:
        stretches = list(_around_events(scope)) or stretches
        is_thinned = stretches[0].start > scope.start or stretches[0].end < scope.end
        if scope.period_was_asked and is_thinned:
            scope.warnings.append(
                _(
                    "The period is too long to replay whole, so the replay of %(site)s shows"
                    " five minutes before and after each exported event."
                )
                % {"site": site.name}
            )
    clips: list[Clip] = []
    held = 0
    for start, end, *_flags in stretches:
        while start <= end:
            if len(clips) == MOST_FILES or held > MOST_EVENTS_IN_ALL:
                scope.warnings.append(
                    _(
                        "The export is too long to replay whole, so the replay of %(site)s ends at"
                        " %(end)s. Save the rest in another bundle. Every exported event is in"
                        " events.jsonl."
                    )
                    % {"site": site.name, "end": _local(site, clips[-1].end)}
                )
                return clips
            clips.append(clip := clip_from(site, start, end, MOST_EVENTS))
            held += events_on(site, clip).count()
            start = clip.end + MILLISECOND
    return clips


def _around_events(scope: Scope) -> Iterator[Clip]:
    minutes = scope.events.annotate(minute=TruncMinute("time", tzinfo=UTC)).order_by("minute")
    stretch = None
    for minute in minutes.values_list("minute", flat=True).distinct():
        around = _with_margins(minute, min(minute + _MINUTE, scope.end))
        if stretch and around.start > stretch.end:
            yield stretch
            stretch = None
        stretch = Clip(stretch.start if stretch else around.start, around.end)
    if stretch:
        yield stretch


def _with_margins(start: datetime, end: datetime) -> Clip:
    return Clip(start - MARGIN, max(end, min(end + MARGIN, times.now())))


def _file_name(index: int) -> str:
    return f"replay-{index + 1}.html" if index else "replay.html"


def _contents(scope: Scope, clips: list[Clip]) -> dict[str, Any]:
    """What every file says of the whole bundle."""
    site = scope.site
    exported = list(scope.events.order_by("time", "position", "part")[: _MOST_LISTED + 1])
    moments = [
        {
            "url": f"{_file_name(index)}?at={to_ms(event.time)}",
            "time": _local(site, event.time),
            "text": stored_sentence(event.type, event.element, event.data_json, site.zone),
            "is_derived": event.is_derived,
            "is_corrected": event.is_corrected,
        }
        for event in (exported if len(exported) <= _MOST_LISTED else ())
        for index, clip in enumerate(clips)
        if clip.start <= event.time <= last_of_ms(clip.end)
    ]
    parts = [
        {"url": _file_name(index), "start": _local(site, clip.start), "end": _local(site, clip.end)}
        for index, clip in enumerate(clips)
    ]
    corrections = [
        {
            "made": each,
            "time": _local(site, times.parse_instant(each.time)),
            "span": _span(site, each.withdrawn),
        }
        for each in scope.corrections
    ]
    # Nearly every site has a layout or a wiring. Anything else should be seen without a click.
    changed = any(each.type not in (LAYOUT_LOADED, WIRING_LOADED) for each in scope.corrections)
    return {"moments": moments, "parts": parts, "corrections": corrections, "changed": changed}


def _span(site: Site, taken: WithdrawnEvents | None) -> list[str]:
    ends = (taken.first_time, taken.last_time) if taken else ()
    return [_local(site, times.parse_instant(time)) for time in ends]


def _local(site: Site, time: datetime) -> str:
    return f"{time.astimezone(site.zone):%Y-%m-%d %H:%M:%S %z}"


def _offline_replay(scope: Scope, clip: Clip, contents: dict[str, Any]) -> str:
    """One file with the same player as the replay page, and all that it would have fetched."""
    site = scope.site
    message = clip_message(site, clip._replace(has_later=False))
    in_force = diagrams_between(site, clip.start, last_of_ms(clip.end))
    shown = [*message["states"], *message["events"], *message["faults"]]
    style, script = _joined(_STYLES), _joined(_SCRIPTS)
    settings = {
        **common_settings(site),
        "at": to_ms(min(max(scope.start, clip.start), clip.end)),
        "first": message["start"],
        "elements": [],
        "mostTraces": MOST_TRACES,
        "reel": message,
        "explanations": explanation_messages(site, clip.start, last_of_ms(clip.end)),
        "diagrams": {site_diagram.position: site_diagram.diagram for site_diagram in in_force},
    }
    context = {
        "site": site,
        "settings": settings,
        "names": sorted({each["element"] for each in shown if each["element"]}),
        "legend": legend(),
        "start": _local(site, clip.start),
        "end": _local(site, clip.end),
        "scope": scope,
        **contents,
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
