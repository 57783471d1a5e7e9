"""The digests by which occurrences and alarms are found."""

from datetime import UTC, datetime

from diagnostics.models import Origin, Series
from diagnostics.models.occurrences import BEYOND_LIMIT, DRIFT, is_wear
from journal.bulk import digest
from journal.models import Site
from journal.times import check_instant

_SITE_BYTES = 4
_TOPIC_BYTES = 8
_THROWS = "throw_time/"
_STAMP = "%Y%m%dT%H%M%SZ"


def key_of(site: Site, origin: str, element: str, code: str, ref: str) -> bytes:
    """The digest that names a fault or finding.

    Occurrences with the same key follow each other and never overlap.
    """
    return digest(site.code, origin, element, code, ref)


def topic_of(site: Site, origin: str, element: str, code: str, ref: str) -> bytes:
    """What an alarm is about.

    An imported log gives each row a ref, so a fault's does not count. A drift and a passed limit
    are signs of one trouble, and so are a machine's throws in both directions.
    """
    if is_wear(origin, code):
        code, ref = DRIFT, _THROWS if ref.startswith(_THROWS) else ref
    return plain_topic_of(site, origin, element, code, "" if origin == Origin.FAULT else ref)


def plain_topic_of(site: Site, origin: str, element: str, code: str, ref: str) -> bytes:
    """The topic of just this code and ref, as the first release gave each sign of wear."""
    return site.pk.to_bytes(_SITE_BYTES) + digest(origin, element, code, ref)[:_TOPIC_BYTES]


def present_topic(site: Site, topic: bytes) -> bytes:
    """The topic that a sign of wear now has, given its plain one. Any other stays as it is."""
    for series in Series.objects.filter(site=site).only("element", "quantity", "part"):
        for code in (DRIFT, BEYOND_LIMIT):
            if plain_topic_of(site, Origin.CONDITION, series.element, code, series.ref) == topic:
                return topic_of(site, Origin.CONDITION, series.element, code, series.ref)
    return topic


def alarm_id(topic: bytes, raised_at: datetime) -> str:
    """An alarm's public id.

    It names neither site nor position, so any journal with the same events gives the same.
    """
    return f"{topic[_SITE_BYTES:].hex()}-{raised_at.astimezone(UTC):{_STAMP}}"


def parse_alarm_id(site: Site, id: str) -> tuple[bytes, datetime]:
    """The topic and the second in which the alarm began. Raises ValueError."""
    subject, _, stamp = id.partition("-")
    topic = site.pk.to_bytes(_SITE_BYTES) + bytes.fromhex(subject)
    second = datetime.strptime(stamp, _STAMP).replace(tzinfo=UTC)
    check_instant(second)
    return topic, second
