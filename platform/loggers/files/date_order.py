"""Works out from all of a log's dates whether the day or the month comes first."""

from datetime import date, timedelta

from journal import times
from journal.errors import InputError
from presentation.written_times import DateOrder, day_readings


class DateOrderSurvey:
    def __init__(self) -> None:
        self._orders: list[DateOrder] = ["dmy", "mdy", "ymd"]
        self._ruled_out: dict[DateOrder, str] = {}
        self._in_the_future: set[DateOrder] = set()
        self._doubts: dict[tuple[DateOrder, DateOrder], str] = {}
        self._horizon = times.now().date() + timedelta(days=366)

    def see(self, day: str, line: int) -> None:
        readings = day_readings(day)
        # A date that fits no order is a bad row, and no evidence.
        for order in self._orders if readings else ():
            if order not in readings:
                self._ruled_out.setdefault(order, f"{day!r} in line {line}")
                continue
            if readings[order] > self._horizon:
                self._in_the_future.add(order)
            for other, reading in readings.items():
                if order < other and reading != readings[order]:
                    self._doubts.setdefault(
                        (order, other),
                        f"line {line}: {day!r} could be {_spelt(readings[order])} ({order})"
                        f" or {_spelt(reading)} ({other})",
                    )

    def order(self) -> DateOrder:
        possible = [order for order in self._orders if order not in self._ruled_out]
        if not possible:
            raise InputError(
                f"its dates disagree: {self._ruled_out['dmy']} does not have the day first, and"
                f" {self._ruled_out['mdy']} does not have the month first. Correct them, or choose"
                " with --date-order dmy or --date-order mdy"
            )
        possible = [order for order in possible if order not in self._in_the_future] or possible
        for (one, other), doubt in self._doubts.items():
            if one in possible and other in possible:
                raise InputError(
                    f"{doubt}, and no date in the file shows whether day or month comes first:"
                    f" the dates are ambiguous without --date-order {one} or --date-order {other}"
                )
        return possible[0]


def _spelt(day: date) -> str:
    return f"{day.day} {day:%B %Y}"
