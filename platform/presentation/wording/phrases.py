"""Event types whose sentence is one phrase, filled in from the event's data.

After the phrase come the members that are added in brackets when the event has them. The
element's name, if there is one, goes in front.
"""

from collections.abc import Mapping

from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

PHRASES: Mapping[str, tuple[StrOrPromise, ...]] = {
    "counter.incremented": (_("counter “{counter}” went up to {value}"), "note"),
    "counter.explained": (_("use {value} of counter “{counter}” was made by {person}"), "note"),
    "source.heartbeat": (_("heartbeat, due every {interval_s} s"),),
    "maintenance.planned": (_("maintenance planned from {from} to {to}"), "note"),
    "maintenance.cancelled": (_("maintenance window cancelled"), "note"),
    "alarm.acknowledged": (_("alarm “{code}” acknowledged"), "note"),
    "alarm.shelved": (_("alarm “{code}” shelved until {until}"), "note"),
    "alarm.unshelved": (_("alarm “{code}” taken off the shelf"), "note"),
    "alarm.noted": (_("note on alarm “{code}”: {note}"),),
    "alarm.closed": (_("alarm “{code}” closed"), "cause", "note"),
    "limit.set": (_("limits set for {quantity}"), "low", "high"),
    "subscription.saved": (_("notification “{name}” saved"),),
    "subscription.deleted": (_("notification “{name}” deleted"),),
    "notification.sent": (_("notification sent to {recipient}"), "subject"),
    "notification.failed": (_("notification to {recipient} failed"), "subject"),
    "train.announced": (_("an approaching train is announced"), "train"),
    "axles.counted": (_("axles in the section: {count}"),),
    "control.requested": (_("control of {station} requested"),),
    "control.kept": (_("control of {station} stays where it is"),),
    "control.passed_to_centre": (_("control of {station} passed to the centre"),),
    "control.passed_to_station": (_("control of {station} passed to its own signaller"),),
    "import.recorded": (_("events imported from {files}: {events}"),),
    "import.withdrawn": (_("events {first} to {last} of {source} withdrawn"), "reason"),
    "journal.verified": (_("journal of {site} checked"), "problem"),
    "journal.key_rotated": (_("the signing key was replaced"),),
    "runtime.started": (_("the interlocking started"),),
    "runtime.checkpoint": (
        _("the interlocking's logic changed from version {previous_logic} to {logic}"),
    ),
    "runtime.stopped": (_("the interlocking stopped"),),
    "log.noted": (_("logged: {code}"), "state", "text"),
    "export.made": (_("events exported as {format}: {events}"),),
    "export.copied": (_("{file} written to the drive {drive}"),),
    "report.issued": (_("report from {first_day} issued, revision {revision}"),),
    "target.set": (_("availability target set to {availability}"), "kind"),
    "login.succeeded": (_("logged in"), "address"),
    "login.ended": (_("logged out"), "address"),
    "login.failed": (_("login failed"), "address"),
    "login.locked_out": (_("locked out after repeated failures"), "address"),
    "login.muted": (_("too many failed logins: no more are recorded today"),),
    "account.created": (_("account {user} created"),),
    "account.activated": (_("account {user} switched on"),),
    "account.deactivated": (_("account {user} switched off"),),
    "account.promoted": (_("{user} became a superuser"),),
    "account.demoted": (_("{user} is no longer a superuser"),),
    "account.password_changed": (_("password of {user} changed"),),
    "account.unlocked": (_("lock-out of {user} lifted"),),
    "role.granted": (_("role “{role}” given to {user}: {site}"),),
    "role.revoked": (_("role “{role}” taken from {user}: {site}"),),
    "role.workplace_given": (_("workplace “{workplace}” given to {user}: {site}"),),
    "role.workplace_taken": (_("workplace “{workplace}” taken from {user}: {site}"),),
    "site.created": (_("site {site} created"), "name", "timezone"),
    "site.edited": (_("site {site} changed"), "name", "timezone"),
    "token.created": (_("token “{token}” created"), "source", "user"),
    "token.revoked": (_("token “{token}” revoked"), "source", "user"),
    "clock.measured": (_("a request of {source} was dated {ahead_s} s ahead"),),
    "clock.stepped": (_("the computer's clock jumped by {by_s} s"),),
}
