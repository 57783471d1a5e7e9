"""Guesses from a table's first rows what a row is, and which columns say so."""

import re

from loggers.files import words
from loggers.files.cells import as_heading, as_word
from loggers.files.columns import (
    Binding,
    ColumnSample,
    MissingColumnError,
    bind,
    find_columns,
    suggest,
)
from loggers.files.formats.table import LogTable
from loggers.files.profile import ImportProfile, RowKind
from loggers.files.rows.curves import holds_lists, holds_numbers, is_time_axis
from loggers.files.values import ContactWords, as_number, state_reached

# The trade's names for relays end in R, or in E for a lamp: TR, NWKR, HGE.
_RELAY_NAME = re.compile(r".*[\d\s_()/-](?:[A-Z]{1,5}R|[A-Z]{1,2}GE)\d?")
_TWO_STATES = words.ON | words.OFF | words.UP | words.DOWN


def guessed(table: LogTable, profile: ImportProfile, *, freely: bool = False) -> ImportProfile:
    """The profile, with the kind of row and the columns that it leaves open filled in.

    Settings under which a table can be read as faults go on meaning that, so that a script gives
    tomorrow what it gave today. `freely` lifts that, for a person who sees the guess first.
    """
    if table.is_prose and not {"element", "code"} & {*table.columns, *profile.columns}:
        profile = profile.overridden(element=profile.element or "log")
    if profile.is_relay_log and not (profile.rows or profile.wide or profile.bits):
        return profile
    sample = ColumnSample(table)
    try:
        binding = bind(table, profile)
    except MissingColumnError:
        binding = None
    likely = profile if binding else _with_likely_columns(table, profile, sample)
    if profile.rows:
        return _completed(table, likely, sample)
    if profile.wide or profile.bits:
        return likely.overridden(rows="relays")
    freely = freely or not binding or table.is_aligned
    binding = binding or {
        field: find_columns(table, name) for field, name in likely.columns.items() if name
    }
    if _is_wide(table, binding, sample):
        return likely.overridden(rows="relays", wide=True)
    if kind := _kind(table, likely, binding, sample, freely=freely):
        return _completed(table, likely.overridden(rows=kind), sample)
    return profile.overridden(rows="faults")


def looks_like_relays(binding: Binding, sample: ColumnSample) -> bool:
    if "state" not in binding or "element" not in binding or "code" in binding:
        return False
    states = set(map(state_reached, sample.values(binding["state"][0])))
    names = set(sample.values(binding["element"][-1]))
    named = sum(bool(_RELAY_NAME.fullmatch(name)) for name in names)
    return bool(states) and states <= _TWO_STATES and named * 2 > len(names)


def _kind(
    table: LogTable, profile: ImportProfile, binding: Binding, sample: ColumnSample, *, freely: bool
) -> RowKind | None:
    """What the rows are, unless they may be faults."""
    if profile.on or profile.off or profile.other_states == "keep" or "duration" in binding:
        return None
    columns = range(sample.width)
    if "end" not in binding and (freely or binding.keys().isdisjoint({"state", "code"})):
        if any(holds_lists(sample, column) for column in columns):
            return "curves"
        if binding.keys() <= {"text"} and _are_samples(sample):
            return "curves"
    if "end" in binding or "time" not in binding:
        return None
    states = (
        set(map(state_reached, sample.values(binding["state"][0]))) if "state" in binding else set()
    )
    if "counter" in binding and not states:
        return "events"
    if _are_readings(table, binding, sample, states):
        return "readings"
    in_relay_words = states <= _TWO_STATES and bool(states & (words.UP | words.DOWN))
    in_relay_words = in_relay_words and "code" not in binding and not states <= {"high", "low"}
    if in_relay_words or (freely and looks_like_relays(binding, sample)):
        return "relays"
    return "events" if table.is_prose and not (states and states <= _TWO_STATES) else None


def _are_readings(
    table: LogTable, binding: Binding, sample: ColumnSample, states: set[str]
) -> bool:
    if "value" in binding:
        return True
    value = _value_column(table)
    if value is None or binding.get("state", [value]) != [value]:
        return False
    fields = {words.FIELD_BY_COLUMN.get(as_heading(name)) for name in table.columns}
    measured = bool(fields & {"quantity", "unit"}) and "code" not in binding
    return holds_numbers(sample, value) and (measured or not states <= _TWO_STATES)


def _value_column(table: LogTable) -> int | None:
    names = (as_word(re.split(r"\s*[(\[]", name)[0]) for name in table.columns)
    return next((at for at, name in enumerate(names) if name in words.VALUE_COLUMNS), None)


def _are_samples(sample: ColumnSample) -> bool:
    numbers = [column for column in range(sample.width) if holds_numbers(sample, column)]
    return len(numbers) > 1 and any(
        is_time_axis([as_number(each) or 0 for each in sample.values(column)]) for column in numbers
    )


def _is_wide(table: LogTable, binding: Binding, sample: ColumnSample) -> bool:
    if "time" not in binding or binding.keys() - {"time", "date"} or table.is_prose:
        return False
    contact = ContactWords(ImportProfile(format=1))
    taken = {column for columns in binding.values() for column in columns}
    others = [each for each in range(sample.width) if each not in taken and sample.values(each)]
    return bool(others) and all(
        holds_numbers(sample, column) or all(map(contact.state, sample.values(column)))
        for column in others
    )


def _with_likely_columns(
    table: LogTable, profile: ImportProfile, sample: ColumnSample
) -> ImportProfile:
    taken = {as_heading(name) for name in profile.columns.values()}
    likely = {
        field: name
        for field, name in suggest(table).items()
        if field not in profile.columns and as_heading(name) not in taken
    }
    if "time" in profile.columns:
        likely.pop("date", None)
    named = {*likely, *profile.columns}
    taken |= set(map(as_heading, likely.values()))
    free = [
        column
        for column, name in enumerate(table.columns)
        if name and as_heading(name) not in taken and sample.values(column)
        if not sample.holds(column, lambda _: True)
    ]
    # Where headings are missing or unknown: one column of two states, and one of names.
    states = [at for at in free if set(map(state_reached, sample.values(at))) <= _TWO_STATES]
    names = [at for at in free if at not in states and not holds_numbers(sample, at)]
    if not profile.wide and not table.is_prose and len(names) == 1:
        if len(states) == 1 and "state" not in named:
            likely["state"] = table.columns[states[0]]
        if "element" not in named and not holds_lists(sample, names[0]):
            likely["element"] = table.columns[names[0]]
    return profile.overridden(columns=likely)


def _completed(table: LogTable, profile: ImportProfile, sample: ColumnSample) -> ImportProfile:
    """The profile with the columns that its kind of row needs, where their names show them."""
    columns = dict(profile.columns)
    if profile.rows == "curves":
        if "time" not in columns and "time" in map(as_word, table.columns):
            columns["time"] = "time"
        for field, name in suggest(table).items():
            if field in ("element", "direction") and name not in columns.values():
                columns.setdefault(field, name)
        time = find_columns(table, columns["time"])[0] if columns.get("time") else None
        if time is not None and not sample.holds(time, lambda written: written.day is not None):
            # Seconds from the start of the throw, unless another column has the date.
            has_date = any(
                sample.holds(at, lambda each: each.day is not None)
                for at in range(sample.width)
                if not holds_numbers(sample, at)
            )
            columns["time"] = columns["time"] if has_date else ""
    value = _value_column(table)
    if profile.rows in ("readings", "curves") and not profile.wide and value is not None:
        columns.setdefault("value", table.columns[value])
        if columns.get("state") == columns["value"]:
            columns["state"] = ""
    return profile.overridden(columns=columns)
