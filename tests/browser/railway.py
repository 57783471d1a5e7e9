"""Fills the shared installation. `prepare` runs inside it, with Django set up."""

import json
from datetime import timedelta

import msgspec

ROLES = ("viewer", "maintainer", "signaller", "administrator")
PASSWORD = "a long walk down the line"
MARKUP = "<img src=x onerror=alert(1)>"

# Site `archive` runs this from 09:00:00 local time, and is then silent.
ARCHIVE_START = "2026-03-02T08:00:00Z"
ARCHIVE = """
1    set-route A C2
20   train 4701 LW speed=60
200  fail 1 stuck
210  throw 1 normal
300  repair 1 stuck
301  throw 1 normal
310  give-local G4
320  fail 2 trailed
330  close-crossing X1
400  block 3
"""


def prepare():
    from django.contrib.auth.models import User

    from interlocking.layout.model import Layout
    from interlocking.loader import load_layout
    from journal.append import append
    from journal.models import Grant
    from journal.sites import ensure_site
    from journal.times import parse_instant
    from signalbox.layouts import load_layout_into
    from tests.support.events import event
    from tests.support.runs import run_scenario

    def site(code, **options):
        return ensure_site(code, "Europe/Belgrade", name=code.title(), **options)

    start, lipa = parse_instant(ARCHIVE_START), load_layout("lipa")
    load_layout_into(site("lipa", simulated=True), lipa)
    load_layout_into(site("dolina", simulated=True), load_layout("dolina"))

    # A day later the archive's signal M4 gets a name that looks like markup.
    archive = site("archive")
    run_scenario(archive, lipa, ARCHIVE, start=start)
    renamed = msgspec.json.encode(lipa).replace(b'"M4"', json.dumps(MARKUP).encode())
    later = start + timedelta(days=1)
    load_layout_into(archive, Layout.from_document(json.loads(renamed)), time=later)
    fault = {"code": "signal_dark", "severity": "fault", "text": MARKUP}
    append(archive, [event("fault.raised", MARKUP, later, data=fault, actor=MARKUP)])

    # A relay log with no layout: more events than one reel holds, a minute apart.
    states = ("clear", "occupied")
    append(
        site("relays"),
        [
            event(
                "section.changed", "R1", start + timedelta(minutes=n), data={"state": states[n % 2]}
            )
            for n in range(700)
        ],
    )

    first = User.objects.create_user(ROLES[0], password=PASSWORD, is_staff=True)
    for role in ROLES:
        same_password = {"password": first.password, "is_staff": True}
        user, _ = User.objects.get_or_create(username=role, defaults=same_password)
        Grant.objects.create(user=user, role=role)
