"""The sources and types of events that Lineside alone writes.

The API refuses them, and only an administrator can import them. A name can be released later,
but one that senders already use can never be reserved.
"""

from journal.events import DESK_SOURCE, RUNTIME_SOURCE

SOURCES = (DESK_SOURCE, RUNTIME_SOURCE)
# A family is the part of a type before its first dot.
FAMILIES = (
    *("account", "alarm", "export", "import", "journal", "layout", "limit", "lineside", "login"),
    *("maintenance", "notification", "report", "role", "runtime", "simulator", "site"),
    *("subscription", "target", "token"),
)
# The runtime's, in families that equipment has uses for too.
TYPES: tuple[str, ...] = ("clock.stepped", "input.received")
# These speak for a person, whichever system's file they come in.
TYPES += ("task.planned", "task.done")
# A window hides down time, so it takes a right of its own: a maintainer's, or a token's.
PLANNED = "maintenance.planned"


def is_reserved(type: str, *, may_plan: bool) -> bool:
    if may_plan and type == PLANNED:
        return False
    spelt = type.strip().lower()
    return spelt in TYPES or spelt.partition(".")[0] in FAMILIES
