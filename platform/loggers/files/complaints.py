"""What lower layers and the system say about a bad file, in the reader's language."""

from django.utils.translation import gettext_noop

from presentation.wording.english import EnglishTexts, Slot

_WANTED = EnglishTexts(
    (
        gettext_noop("text that is not empty"),
        gettext_noop("one of {choices}"),
        gettext_noop("a whole number of at most 64 bits"),
        gettext_noop("true or false"),
        gettext_noop("text"),
        gettext_noop("a number"),
        gettext_noop("a number of seconds, above 0, up to a year"),
    )
)
_COMPLAINTS = EnglishTexts(
    (
        # About a time in a cell
        gettext_noop("is not a date and time such as 2026-12-20 14:05 or 20.12.2026. 14:05"),
        gettext_noop("has a time of day but no date"),
        gettext_noop("is not a day of the calendar"),
        gettext_noop("is not a date in the order {order}"),
        gettext_noop("has no such time of day"),
        gettext_noop("has an offset that no time zone has"),
        gettext_noop("was rounded by a spreadsheet: use the file as the equipment wrote it"),
        gettext_noop("could be 00:25 or a quarter of a day: write times of day with a colon"),
        # About an event
        gettext_noop("is missing"),
        gettext_noop("is missing, but must be {wanted}"),
        gettext_noop("is {value}, but must be {wanted}"),
        gettext_noop("must be a JSON object"),
        gettext_noop('is not a field of an event: put it inside "data"'),
        gettext_noop("cannot be written as JSON: {error}"),
        gettext_noop("is nested more than {most} levels deep"),
        gettext_noop("has over {most} digits: send it as text"),
        gettext_noop("is larger than {most} bytes"),
        gettext_noop("has {length} characters; at most {most} fit"),
        gettext_noop("contains a NUL character, which PostgreSQL cannot hold: remove it"),
        gettext_noop("{value} is not an ISO 8601 time, such as {example}"),
        gettext_noop("{value} has no offset: add Z for UTC, or one like +01:00"),
        gettext_noop("{value} is not between the years 1900 and 8999"),
        gettext_noop("{value} is before data.from, {start}"),
        # About a file
        gettext_noop("No such file or directory"),
        gettext_noop("Permission denied"),
        gettext_noop("Is a directory"),
        gettext_noop("Not a directory"),
        gettext_noop("No space left on device"),
        gettext_noop("Input/output error"),
    ),
    {"wanted": Slot(".+", _WANTED.recognised)},
)


def translated(complaint: object) -> str:
    return _COMPLAINTS.translated(str(complaint))
