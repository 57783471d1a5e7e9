"""Checks that a layout's parts fit together. Those that need routes are in table/checks.py."""

from collections.abc import Iterable, Iterator
from zoneinfo import ZoneInfo, available_timezones

from interlocking.layout.model import Layout
from interlocking.layout.pieces import PORTS, End, machines
from interlocking.layout.problems import KeyPath, Problem, suggest


def check(layout: Layout) -> Iterator[Problem]:
    yield from _site(layout)
    yield from _names(layout)
    yield from _pieces(layout)
    yield from _signals(layout)
    yield from _references(layout)
    yield from _shared_members(layout)
    yield from _hand_worked(layout)
    yield from _coupled_points(layout)
    yield from _undetected(layout)


def _site(layout: Layout) -> Iterator[Problem]:
    if not layout.name:
        yield Problem(("name",), "the layout needs a name")
    try:
        ZoneInfo(layout.timezone)
    except (KeyError, ValueError, OSError):
        advice = suggest(layout.timezone, available_timezones())
        yield Problem(("timezone",), f"unknown time zone '{layout.timezone}'; {advice}")
    settings = layout.settings
    if settings.throw_s >= settings.throw_limit_s:
        yield Problem(
            ("settings", "throw_s"),
            f"{settings.throw_s:g} s must be less than throw_limit_s, {settings.throw_limit_s:g} s",
        )


def _names(layout: Layout) -> Iterator[Problem]:
    named: list[tuple[str, str, KeyPath]] = [
        (name, "section", ("track", pieces[0]))
        for name, pieces in layout.track.pieces_of.items()
        if pieces
    ]
    for name, piece in layout.pieces.items():
        named += [(machine, "point", ("track", name)) for machine in machines(name, piece)]
    for key in ("derailers", "signals", "crossings", "lines", "local_groups"):
        named += [(name, key[:-1].replace("_", " "), (key, name)) for name in getattr(layout, key)]
    first: dict[str, str] = {}
    for name, kind, path in named:
        if not name or name != name.strip() or not name.isprintable():
            yield Problem(path, f"{name!r} cannot be a name; use printable text")
        if name in first:
            yield Problem(path, f"duplicate name '{name}': it is a {first[name]} too; rename one")
        first.setdefault(name, kind)


def _pieces(layout: Layout) -> Iterator[Problem]:
    track = layout.track
    for name, piece in layout.pieces.items():
        legs = [port for port in PORTS[piece.kind] if port not in ("tip", "a", "b")]
        for port in piece.fouling:
            if port not in legs:
                advice = f"use {' or '.join(legs)}" if legs else "plain track has no legs"
                yield Problem(("track", name, "fouling"), f"'{port}' is not a leg; {advice}")
    for section, names in track.pieces_of.items():
        if names and track.section_length_m(section) <= 0:
            yield Problem(("track", names[0], "length_m"), f"section '{section}' has no length")
        for name in sorted(set(names) - _joined_within_section(layout, names[:1])):
            message = f"duplicate name: section '{section}' also lies elsewhere, at '{names[0]}'"
            yield Problem(("track", name, "section"), message)


def _joined_within_section(layout: Layout, start: list[str]) -> set[str]:
    reached, pending = set(start), list(start)
    while pending:
        piece = layout.pieces[pending.pop()]
        for end in piece.ends.values():
            inside = isinstance(end, End) and layout.track.section_at(end) == piece.section
            if inside and isinstance(end, End) and end.piece not in reached:
                reached.add(end.piece)
                pending.append(end.piece)
    return reached


def _signals(layout: Layout) -> Iterator[Problem]:
    track = layout.track
    for name, signal in layout.signals.items():
        path = ("signals", name)
        if signal.kind == "distant":
            continue
        if not track.is_joint(signal.at):
            section = track.section_at(signal.at)
            yield Problem(path, f"it stands inside section '{section}'; put it at a joint")
        rivals = [s for s in track.signals_at[signal.at] if layout.signals[s].kind != "distant"]
        if rivals[0] != name:
            message = f"'{rivals[0]}' stands there too; keep one (a main signal can have `shunts`)"
            yield Problem(path, message)
    for name, derailer in layout.derailers.items():
        if (other := track.derailers_at[derailer.at]) != name:
            yield Problem(("derailers", name), f"'{other}' lies there too; keep one")


def _unknown(
    path: KeyPath, names: Iterable[str], known: Iterable[str], kind: str
) -> Iterator[Problem]:
    choices = set(known)
    for name in names:
        if name not in choices:
            yield Problem(path, f"there is no {kind} '{name}'; {suggest(name, choices)}")


def _references(layout: Layout) -> Iterator[Problem]:
    sections = layout.sections
    for name, station in layout.stations.items():
        yield from _unknown(("stations", name, "sections"), station.sections, sections, "section")
    for name, line in layout.lines.items():
        yield from _unknown(("lines", name, "sections"), line.sections, sections, "section")
        yield from _unknown(("lines", name, "between"), line.between, layout.stations, "station")
        if line.toward is not None:
            yield from _unknown(("lines", name, "toward"), [line.toward], line.between, "line end")
    movable = [*layout.track.machines, *layout.derailers]
    for name, group in layout.local_groups.items():
        yield from _unknown(("local_groups", name, "points"), group.points, movable, "point")
    for number, service in layout.timetable.items():
        tracks = [service.start, *(call.track for call in service.calls), service.destination]
        yield from _unknown(("timetable", number), tracks, sections, "section")
        if service.stock is not None:
            path = ("timetable", number, "stock")
            yield from _unknown(path, [service.stock], layout.stock, "stock")
    parts = {f"{name}/{port}" for name, piece in layout.pieces.items() for port in piece.ends}
    parts |= {f"{name}/road" for name in layout.crossings}
    for name in sorted(layout.drawing.keys() - parts - layout.pieces.keys()):
        yield from _unknown(("drawing", name), [name], layout.pieces, "piece of track")


def _shared_members(layout: Layout) -> Iterator[Problem]:
    """Checks that a section lies in one station or line, and a point in one local group."""
    members = [
        *((("stations", name), part.sections) for name, part in layout.stations.items()),
        *((("lines", name), part.sections) for name, part in layout.lines.items()),
        *((("local_groups", name), part.points) for name, part in layout.local_groups.items()),
    ]
    owner: dict[str, str] = {}
    for path, names in members:
        for name in names:
            if name in owner:
                yield Problem(path, f"'{name}' already belongs to '{owner[name]}'; list it once")
            owner[name] = path[1]


def _local_group_of(layout: Layout) -> dict[str, str]:
    return {point: name for name, group in layout.local_groups.items() for point in group.points}


def _hand_worked(layout: Layout) -> Iterator[Problem]:
    groups = _local_group_of(layout)
    for name, piece in layout.pieces.items():
        if piece.worked != "machine" and not machines(name, piece):
            yield Problem(("track", name, "worked"), "only points and slips are worked; remove it")
    for name, how in layout.hand_worked.items():
        in_track = layout.track.machines.get(name)
        path = ("track", in_track, "worked") if in_track else ("derailers", name, "worked")
        if how == "key" and name not in groups:
            yield Problem(path, f"list '{name}' in local_groups: that group is its key")
        elif how == "hand" and name in groups:
            message = f"'{name}' is always worked by hand; take it out of '{groups[name]}'"
            yield Problem(path, message)


def _coupled_points(layout: Layout) -> Iterator[Problem]:
    groups, seen = _local_group_of(layout), set()
    for index, names in enumerate(layout.coupled_points):
        path = ("coupled_points", index)
        yield from _unknown(path, names, layout.track.machines, "point")
        if len(names) < 2:
            yield Problem(path, "name two points or more, such as [1, 2]")
        if len({(groups.get(name), layout.hand_worked.get(name)) for name in names}) > 1:
            yield Problem(path, "coupled points must be worked alike, and in the same local group")
        for name in names:
            if name in seen:
                yield Problem(path, f"'{name}' is coupled twice; list all its partners together")
            seen.add(name)


def _undetected(layout: Layout) -> Iterator[Problem]:
    track = layout.track
    needed = {s: f"line '{name}'" for name, line in layout.lines.items() for s in line.sections}
    for name, crossing in layout.crossings.items():
        needed |= {s: f"crossing '{name}'" for t in crossing.tracks.values() for s in t.sections}
    movable = {name: layout.pieces[piece].section for name, piece in track.machines.items()}
    movable |= {name: track.section_at(derailer.at) for name, derailer in layout.derailers.items()}
    needed |= {
        s: f"the machine of '{n}'" for n, s in movable.items() if n not in layout.hand_worked
    }
    for name, section in layout.sections.items():
        path = ("sections", name, "detected")
        if not section.detected and section.use == "running":
            yield Problem(path, "only a siding or a stub can go without detection; give its use")
        elif not section.detected and name in needed:
            yield Problem(path, f"{needed[name]} needs detection here")
