"""SQL expressions on events. Stored indexes rest on IdKey and Wording: change neither."""

from django.db import models

from journal.events import BACKGROUND_TYPES


class DataText(models.Func):
    """One member of an event's data, as text. `key` comes from code, never from a user."""

    template = "(%(expressions)s::jsonb ->> '%(key)s')"
    output_field = models.TextField()

    def __init__(self, key: str) -> None:
        if not key.isidentifier():
            raise ValueError(f"{key!r} is not a plain member name")
        super().__init__(models.F("data_json"), key=key)


class IdKey(models.Func):
    """A number for a site, a source and all but the last character of an id.

    Senders count, so ten ids in a row share one index entry, and the index is a fifth of the size.
    The site is in the number so that no other index can look better for want of statistics.
    """

    function = "journal_id_key"
    output_field = models.BigIntegerField()


# Events that say the same thing share a wording. A railway repeats itself, so text search looks
# through the few distinct wordings and then fetches their events by this number. Background
# events differ in every value, so their data is left out. The site is in the number, as above.
WORDING_SQL = (
    "hashtextextended({type} || '|' || coalesce({element}, '') || '|' || coalesce({actor}, '')"
    " || '|' || CASE WHEN {type} IN ("
    + ", ".join(f"'{name}'" for name in BACKGROUND_TYPES)
    + ") THEN '' ELSE {data} END, site_id)"
).format(type='"type"', element='"element"', actor='"actor"', data='"data"')


class Wording(models.Func):
    template = WORDING_SQL
    output_field = models.BigIntegerField()
