"""Reads what the editor's page sends, and ties each mistake in it to a part of the drawing."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import msgspec
from django.utils.translation import gettext as _

from history.corrections import plain_name
from interlocking.layout.checks import detection
from interlocking.layout.model import Layout
from interlocking.layout.pieces import PORTS, SLIPS, End
from interlocking.layout.problems import Problem
from interlocking.loader import check_layout
from journal.errors import InputError
from signalbox.editor.building import Builder, is_worked
from signalbox.editor.sketch import Part, Sketch, sketch_of

_LONGEST_NAME = 200
# The parts of a layout that the editor cannot draw, but from which it can remove an entry.
_REMOVABLE = ("lines", "local_groups", "timetable", "coupled_points", "forbidden_routes")


class Finding(NamedTuple):
    """A mistake or a warning. `group` and `id` say which part of the sketch it is about."""

    message: str
    group: str = ""
    id: str = ""
    warning: bool = False


class Checked(NamedTuple):
    """A sketch's findings and, unless one is a mistake, its layout."""

    findings: list[Finding]
    layout: Layout | None = None
    # The former and the present name of each element that was renamed.
    renamed: tuple[tuple[str, str], ...] = ()


def read_sketch(text: str) -> Sketch:
    """Raises InputError for what the page's own script would never send."""
    try:
        sketch = msgspec.json.decode(text, type=Sketch)
    except msgspec.DecodeError as error:
        raise InputError(_("The drawing cannot be read: %s") % error) from None
    if not _is_joined_up(sketch):
        raise InputError(_("The drawing cannot be read: %s") % "its parts do not fit together")
    return sketch


def check_sketch(sketch: Sketch, current: Layout | None, *, simulated: bool) -> Checked:
    if not sketch.pieces:
        return Checked([Finding(_("Draw some track first."))])
    if findings := [*_names(sketch), *_places(sketch)]:
        return Checked(findings)
    built = Builder(sketch)
    layout = built.layout
    # An imported network did not choose its detectors, so their limits never refused it.
    names_detectors = not (current and any(detection.check(current)))
    findings = [
        _finding(problem, sketch, built)
        for problem in check_layout(layout, names_detectors=names_detectors)
        if layout.lengths_known or not problem.rests_on_lengths
    ]
    if simulated and not layout.lengths_known and (current is None or current.lengths_known):
        message = _("Simulated trains need the real length of all track.")
        unknown = [piece.id for piece in sketch.pieces if piece.length_m is None]
        findings += [Finding(message, "pieces", id) for id in unknown] or [Finding(message)]
    if not all(each.warning for each in findings):
        return Checked(findings)
    # Opening a layout gives it positions, which alone is no change.
    if current and layout == Builder(sketch_of(current)).layout:
        layout = current
    return Checked(
        findings, layout, tuple(each for each in built.names.items() if len({*each}) > 1)
    )


def _is_joined_up(sketch: Sketch) -> bool:
    ends = {End(p.id, port): end for p in sketch.pieces for port, end in p.ends.items()}
    groups = (sketch.pieces, sketch.sections, sketch.signals, sketch.derailers, sketch.crossings)
    return (
        all(len({part.id for part in parts}) == len(parts) for parts in groups)
        and all(p.ends.keys() == p.ways.keys() == set(PORTS[p.kind]) for p in sketch.pieces)
        and all(ends.get(to) == end != to for end, to in ends.items() if isinstance(to, End))
        and {piece.section for piece in sketch.pieces} == {each.id for each in sketch.sections}
        and all(each.at in ends for each in sketch.signals)
        and all(each.at in ends for each in sketch.derailers)
        and all(each.road.keys() == each.entry.tracks.keys() for each in sketch.crossings)
    )


def _named(sketch: Sketch) -> Iterator[tuple[str, Part]]:
    yield from (("pieces", piece) for piece in sketch.pieces if is_worked(piece))
    for group in ("sections", "signals", "derailers", "crossings"):
        yield from ((group, part) for part in getattr(sketch, group))


def _names(sketch: Sketch) -> Iterator[Finding]:
    """Checks the names, of which the history takes two as one if they differ only in spaces."""
    bearers = defaultdict(list)
    slips = {piece.id for piece in sketch.pieces if piece.kind in SLIPS}
    for group, part in _named(sketch):
        name = part.name
        is_track = group in ("pieces", "sections")
        if not name.strip():
            yield Finding(_("It needs a name."), group, part.id)
        elif len(name) > _LONGEST_NAME or (is_track and name in ("open", "buffer")):
            yield Finding(_("This cannot be a name. Choose another."), group, part.id)
        elif group == "pieces" and part.id in slips:
            # Its two machines are the elements, so it may share its own name with a section.
            for each in (f"{name}a", f"{name}b"):
                bearers[plain_name(each)].append((group, part.id))
            bearers[f" {name}"].append((group, part.id))
        else:
            bearers[plain_name(name)].append((group, part.id))
            if group == "pieces":
                bearers[f" {name}"].append((group, part.id))
    shared = {part: n.strip() for n, parts in bearers.items() if len(parts) > 1 for part in parts}
    for (group, id), name in shared.items():
        yield Finding(_("Another element is called “%s” too.") % name, group, id)


def _places(sketch: Sketch) -> Iterator[Finding]:
    ends = {End(p.id, port): end for p in sketch.pieces for port, end in p.ends.items()}
    for group in ("signals", "derailers"):
        for part in getattr(sketch, group):
            if not isinstance(ends[part.at], End):
                yield Finding(_("It needs track on both sides."), group, part.id)


def _finding(problem: Problem, sketch: Sketch, built: Builder) -> Finding:
    key, name = (*map(str, problem.path), "", "")[:2]
    message = problem.message[:1].upper() + problem.message[1:]
    ids = {(group, part.name): part.id for group, part in _named(sketch)}
    ids |= {("track", name): id for id, name in built.piece_names.items()}
    if (key, name) in ids:
        return Finding(message, key.replace("track", "pieces"), ids[key, name], problem.warning)
    if key == "coupled_points":
        # Groups that lost a point are gone, so the layout counts them otherwise than the sketch.
        points = set(built.layout.coupled_points[int(name)])
        groups = ({built.names.get(p, p) for p in group} for group in sketch.rest.coupled_points)
        name = next(str(index) for index, group in enumerate(groups) if group >= points)
    elif key == "forbidden_routes":
        routes = enumerate(built.layout.forbidden_routes)
        name = next(
            (str(i) for i, route in routes if f"no route '{route}';" in problem.message), ""
        )
    place = ".".join(map(str, problem.path[:2]))
    group = key if key in _REMOVABLE and name else ""
    return Finding(f"{place}: {problem.message}", group, name, problem.warning)
