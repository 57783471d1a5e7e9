"""Event types whose sentence is one phrase, filled in from the event's data.

After the phrase come the members that are added in brackets when the event has them. The
element's name, if there is one, goes in front.
"""

from collections.abc import Mapping

from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

PHRASES: Mapping[str, tuple[StrOrPromise, ...]] = {
    "counter.incremented": (_("counter “{counter}” went up to {value}"), "note"),
    "source.heartbeat": (_("heartbeat, due every {interval_s} s"),),
    "maintenance.planned": (_("maintenance planned from {from} to {to}"), "note"),
    "maintenance.cancelled": (_("maintenance window cancelled"), "note"),
    "alarm.acknowledged": (_("alarm “{code}” acknowledged"), "note"),
    "alarm.shelved": (_("alarm “{code}” shelved until {until}"), "note"),
    "alarm.unshelved": (_("alarm “{code}” taken off the shelf"), "note"),
    "alarm.noted": (_("note on alarm “{code}”: {note}"),),
    "alarm.closed": (_("alarm “{code}” closed"), "cause", "note"),
    "limit.set": (_("limits set for {quantity}"), "low", "high"),
    "notification.sent": (_("notification sent to {recipient}"), "subject"),
    "notification.failed": (_("notification to {recipient} failed"), "subject"),
    "layout.loaded": (_("layout loaded"),),
    "import.recorded": (_("events imported from {files}: {events}"),),
    "import.withdrawn": (_("events {first} to {last} of {source} withdrawn"), "reason"),
    "journal.verified": (_("journal of {site} checked"), "problem"),
    "runtime.started": (_("the interlocking started"),),
    "runtime.stopped": (_("the interlocking stopped"),),
    "clock.stepped": (_("the computer's clock jumped by {by_s} s"),),
}
