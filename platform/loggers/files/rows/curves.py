"""Curves of point machines: a list in a cell, a row for each sample, or columns of samples."""

import re
from bisect import bisect_left
from collections.abc import Iterable, Iterator, Sequence
from datetime import timedelta
from itertools import pairwise
from statistics import median
from typing import Any, NamedTuple

import msgspec
from django.utils.translation import gettext as _

from journal.errors import InputError
from loggers.files.cells import as_heading, as_word, is_nothing
from loggers.files.columns import Binding, ColumnSample
from loggers.files.context import ReadContext
from loggers.files.formats.table import LogTable
from loggers.files.rows.base import Cells, RowEvent, RowReader, with_data
from loggers.files.staging import LogEntry
from loggers.files.values import as_number, is_measure, read_measure, split_unit

CURVE_RECORDED = "curve.recorded"
FEWEST_SAMPLES = 5

_USUAL_INTERVAL_MS = 40
_MOST_SAMPLES = 100_000
# Samples further apart than this belong to different throws.
_PAUSE = timedelta(seconds=1)
# More columns of numbers than a machine has channels are the samples of one channel.
_MOST_CHANNELS = 20
_DIRECTIONS = {"n": "normal", "normal": "normal", "+": "normal", "plus": "normal"}
_DIRECTIONS |= {"r": "reverse", "reverse": "reverse", "-": "reverse", "minus": "reverse"}
_INTERVAL_HEADINGS = ("intervalms", "interval(ms)", "interval", "samplems", "periodms")


def as_samples(text: str) -> list[float] | None:
    """The numbers of a list in a cell, or None if it is no such list."""
    text = text.strip("[](){} \n").rstrip(",;|")
    separator = next((each for each in (";", "|", ", ") if each in text), None)
    parts = text.split(separator or (None if len(text.split()) > 1 else ","))
    numbers = [as_number(part.strip(" \n'\",")) for part in parts]
    return None if None in numbers else [each for each in numbers if each is not None]


def holds_lists(sample: ColumnSample, column: int) -> bool:
    return any(len(as_samples(each) or ()) >= FEWEST_SAMPLES for each in sample.values(column)[:5])


def holds_numbers(sample: ColumnSample, column: int) -> bool:
    values = sample.values(column)
    return sum(map(is_measure, values)) > 0.9 * len(values)


class CurveRows(RowReader):
    """Rows with a time. Each holds a curve, one channel of a curve, or one sample."""

    def __init__(self, table: LogTable, binding: Binding, context: ReadContext) -> None:
        super().__init__(table, binding, context)
        sample = ColumnSample(table)
        if "value" in binding:
            others = {f"#{column}": table.columns[column] for column in binding.pop("value")}
            binding.update({field: [int(field[1:])] for field in others})
            known = self.bind_other_columns()
        else:
            known = others = self.bind_other_columns()
        self._interval = next((f for f in known if as_heading(known[f]) in _INTERVAL_HEADINGS), "")
        lists = {f: name for f, name in others.items() if holds_lists(sample, int(f[1:]))}
        self._are_lists = bool(lists)
        self._channels = lists or {
            field: name
            for field, name in others.items()
            if field != self._interval and holds_numbers(sample, int(field[1:]))
        }
        if not self._channels:
            raise InputError(_("no column holds the samples of a curve"))

    def read(self, cells: Cells, line: int) -> Sequence[RowEvent]:
        channels = {}
        if not self._are_lists and len(self._channels) > _MOST_CHANNELS:
            values = [read_measure(cells[f])[0] for f in self._channels if cells[f]]
            channels[cells.get("quantity") or "value"] = (cells.get("unit", ""), values)
        else:
            for field, heading in self._channels.items():
                name, unit = split_unit(heading)
                if not is_nothing(cells[field]):
                    name = cells.get("quantity", "") if len(self._channels) == 1 else name
                    name = name or split_unit(heading)[0]
                    channels[name] = (cells.get("unit") or unit, self._samples(cells[field]))
        if not any(values for _unit, values in channels.values()):
            self.context.summary.warn(_("{rows} with no value: left out"), self.context.line(line))
            return []
        stated = cells.get(self._interval, "")
        interval_ms = None if is_nothing(stated) else read_measure(stated)[0]
        data = _curve(cells.get("direction") or cells.get("state", ""), interval_ms, channels)
        elements = self.elements(cells.get("element", ""))
        return [with_data(CURVE_RECORDED, element, data) for element in elements]

    def _samples(self, text: str) -> list[float]:
        if not self._are_lists:
            return [read_measure(text)[0]]
        if (samples := as_samples(text)) is None:
            raise ValueError(_("{value} is not a list of numbers").format(value=f"{text!r:.60}"))
        return samples


class _Throw(NamedTuple):
    """The rows of one curve."""

    entries: list[LogEntry]
    data: dict[str, Any]


def joined_curves(entries: Iterable[LogEntry], context: ReadContext) -> Iterator[LogEntry]:
    """One entry for each throw, from those of its channels or samples, which come in time order."""
    running: dict[str, _Throw] = {}
    for entry in entries:
        if entry.type != CURVE_RECORDED:
            yield entry
            continue
        data, throw = msgspec.json.decode(entry.data), running.get(entry.element)
        if throw and _continues(throw, entry, data):
            throw.entries.append(entry)
            for name, channel in data["channels"].items():
                own = throw.data["channels"].setdefault(name, channel | {"values": []})
                own["values"] += channel["values"]
            continue
        if throw:
            yield _finished(throw, context)
        running[entry.element] = _Throw([entry], data)
    yield from (_finished(throw, context) for throw in running.values())


def _continues(throw: _Throw, entry: LogEntry, data: dict[str, Any]) -> bool:
    if entry.time - throw.entries[-1].time > _PAUSE or len(throw.entries) >= _MOST_SAMPLES:
        return False
    is_sample = all(len(channel["values"]) == 1 for channel in data["channels"].values())
    return is_sample or data["channels"].keys().isdisjoint(throw.data["channels"])


def _finished(throw: _Throw, context: ReadContext) -> LogEntry:
    first, times = throw.entries[0], sorted({entry.time for entry in throw.entries})
    interval_ms = throw.data["interval_ms"] or context.profile.interval_ms
    if not interval_ms and len(times) >= FEWEST_SAMPLES:
        samples = max(len(channel["values"]) for channel in throw.data["channels"].values())
        interval_ms = round((times[-1] - times[0]).total_seconds() * 1000 / (samples - 1), 3)
    data = throw.data | {"interval_ms": interval_ms or _assumed_interval_ms(context)}
    return first._replace(data=msgspec.json.encode(data).decode())


def _assumed_interval_ms(context: ReadContext) -> float:
    context.summary.warn(
        _(
            "the file does not say how far apart a curve's samples are, so 40 ms was taken:"
            " --interval-ms says otherwise"
        )
    )
    return _USUAL_INTERVAL_MS


def _curve(
    direction: str, interval_ms: float | None, channels: dict[str, tuple[str, list[float]]]
) -> dict[str, Any]:
    # "N-R" and "normal to reverse" end with the position that the throw leads to.
    last = re.split(r"(?<=\w)\W+(?=\w)", as_word(direction).replace("_", " "))[-1]
    return {
        "direction": _DIRECTIONS.get(last, direction or None),
        "interval_ms": interval_ms,
        "channels": {
            name: {"unit": unit, "values": values} for name, (unit, values) in channels.items()
        },
    }


def curves_in_columns(table: LogTable, context: ReadContext) -> list[dict[str, Any]]:
    """The curves of a table with no dates, whose columns are samples and their times."""
    columns = _numbers_by_column(table, context)
    groups: list[tuple[int | None, list[int]]] = [(None, [])]
    for column, numbers in columns.items():
        if is_time_axis(list(numbers.values())):
            groups.append((column, []))
        else:
            groups[-1][1].append(column)
    if len(groups) == 2:
        # A single column of times serves all, wherever it stands.
        groups = [(groups[1][0], groups[0][1] + groups[1][1])]
    curves = []
    for axis, own in groups:
        stems = {split_unit(table.columns[each])[0].lower().rstrip("0123456789 _") for each in own}
        # y1 and y2 are two throws; Ia and Ib, or I1 and I2, are channels of one.
        are_throws = len(stems) == 1 and stems.isdisjoint({"i", "l", "u", "il", "phase", "current"})
        for throw in [[each] for each in own] if are_throws else [own] if own else []:
            channels, interval_ms = {}, context.profile.interval_ms
            for column in throw:
                name, unit = split_unit(table.columns[column])
                values = list(columns[column].values())
                if axis is not None:
                    step, values = _evenly_spaced(columns[axis], columns[column])
                    interval_ms = interval_ms or _as_ms(step, table.columns[axis])
                if are_throws:
                    name = "value" if stems & {"y", "curve", "throw", ""} else min(stems)
                channels[name] = (unit, values)
            curves.append(_curve("", interval_ms or _assumed_interval_ms(context), channels))
    if not curves:
        raise InputError(_("no column holds the samples of a curve"))
    return curves


def is_time_axis(numbers: Sequence[float]) -> bool:
    """Whether the numbers rise by about equal steps."""
    steps = [after - before for before, after in pairwise(numbers)]
    if len(numbers) < FEWEST_SAMPLES or min(steps) <= 0:
        return False
    usual = median(steps)
    return sum(abs(step - usual) <= usual / 2 for step in steps) >= 0.8 * len(steps)


def _numbers_by_column(table: LogTable, context: ReadContext) -> dict[int, dict[int, float]]:
    """The numbers of each column that has some, by their lines."""
    sample = ColumnSample(table)
    columns: dict[int, dict[int, float]] = {
        column: {} for column in range(sample.width) if holds_numbers(sample, column)
    }
    for count, row in enumerate(table.rows(list(columns))):
        context.summary.rows += 1
        if count * len(columns) > 20 * _MOST_SAMPLES:
            raise InputError(_("it has too many samples for a file without times: split it"))
        try:
            if problem := row.problem or next(iter(row.errors.values()), ""):
                raise ValueError(problem)
            for numbers, cell in zip(columns.values(), row.cells, strict=True):
                if not is_nothing(cell):
                    numbers[row.line] = read_measure(cell)[0]
        except ValueError as error:
            context.summary.refuse(context.place(row.line), str(error))
    return {column: numbers for column, numbers in columns.items() if len(numbers) > 1}


def _evenly_spaced(axis: dict[int, float], samples: dict[int, float]) -> tuple[float, list[float]]:
    """The step between samples and their values, interpolated if the steps are uneven."""
    lines = [line for line in samples if line in axis]
    times, values = [axis[line] for line in lines], [samples[line] for line in lines]
    if len(times) < 2:
        raise InputError(_("no column holds the samples of a curve"))
    step = (times[-1] - times[0]) / (len(times) - 1)
    even = [times[0] + step * index for index in range(len(times))]
    if all(abs(one - other) <= step / 2 for one, other in zip(times, even, strict=True)):
        return step, values
    spaced = []
    for time in even:
        after = min(max(bisect_left(times, time), 1), len(times) - 1)
        share = (time - times[after - 1]) / (times[after] - times[after - 1])
        spaced.append(round(values[after - 1] + share * (values[after] - values[after - 1]), 6))
    return step, spaced


def _as_ms(step: float, heading: str) -> float | None:
    """An axis's step in milliseconds. None if it only numbers the samples."""
    if split_unit(heading)[1] == "ms" or heading.lower() == "ms" or step > 1:
        return round(step, 3)
    return round(step * 1000, 3) if step < 1 else None
