"""Checks that a log's faults come and go by turns, as they do when it is read rightly."""

from django.utils.translation import gettext as _

from history.wiring import WiredChange
from loggers.files.context import ReadContext
from loggers.files.meanings import RAISED
from loggers.files.summary import ImportRemark

# Loggers lose a row now and then, and repeat states when they restart. More is a misreading.
_SUSPECT_SHARE = 0.2


class FaultPairing:
    """Follows a log's faults in time order."""

    def __init__(self, context: ReadContext) -> None:
        self._context = context
        # The line and severity of each fault that stands, and None for one that has gone.
        self._faults: dict[tuple[str, str], tuple[int, str] | None] = {}
        self._raised = self._cleared = 0
        self._repeated, self._needless = ImportRemark(), ImportRemark()
        self._cleared_first: set[tuple[str, str]] = set()

    def see(self, change: WiredChange, line: int) -> None:
        key = (change.element, change.data["code"])
        standing = self._faults.get(key)
        if change.type == RAISED:
            self._raised += 1
            if standing and standing[1] == change.data["severity"]:
                self._repeated.add(self._context.line(line))
            self._faults[key] = (standing[0] if standing else line, change.data["severity"])
            return
        self._cleared += 1
        if key not in self._faults:
            # It may have come before the log begins.
            self._cleared_first.add(key)
        elif not standing:
            self._needless.add(self._context.line(line))
        self._faults[key] = None

    def report(self) -> None:
        summary = self._context.summary
        still_open = {key: each[0] for key, each in self._faults.items() if each}
        for line in still_open.values():
            summary.warn(
                _(
                    "{rows} with a fault that is still open where the log ends: it counts as down"
                    " time until a later import clears it"
                ),
                self._context.line(line),
            )
        if self._context.profile.is_relay_log:
            return
        if self._repeated.count > _SUSPECT_SHARE * self._raised:
            summary.doubt_all(
                _(
                    "{rows} in which a fault comes again before it has gone, so down time may be"
                    " far too long. Probably a state that ends a fault was not understood"
                    " (--off WORD), or no code tells an element's faults apart"
                ),
                self._repeated,
            )
        if self._needless.count > _SUSPECT_SHARE * self._cleared:
            summary.doubt_all(
                _(
                    "{rows} in which a fault goes that had not come, so faults may be missing."
                    " Probably a state that begins a fault was not understood (--on WORD), or"
                    " the logger's clock stepped back"
                ),
                self._needless,
            )
        if len(self._cleared_first & still_open.keys()) * 2 > len(self._faults):
            summary.doubt(
                _(
                    "most faults go before they first come, and stand where the log ends. Probably"
                    " the words for on and off are the wrong way round: see --on and --off"
                )
            )
        elif len(still_open) > 2 and len(still_open) * 2 > self._raised and self._cleared_first:
            summary.doubt(
                _(
                    "most faults never end, while others end that never began. Probably the"
                    " element or code is written differently when a fault goes"
                )
            )
