"""What was learnt of a site, in sentences: each conclusion with its evidence, and what is open."""

from collections import Counter
from collections.abc import Iterator

from django.utils.translation import gettext as _

from interlocking.layout.learning.points import FoundPoint
from lineside.setup.learning import Learnt


def conclusions(learnt: Learnt) -> dict[str, list[str]]:
    """The sentences under their headings."""
    parts = {
        _("Wiring"): list(_wiring(learnt)),
        _("Track"): list(_joints(learnt)),
        _("Points"): list(_points(learnt)),
        _("Signals"): list(_signals(learnt)),
    }
    return {heading: lines for heading, lines in parts.items() if lines}


def _wiring(learnt: Learnt) -> Iterator[str]:
    if changes := {contact: own for contact, own in learnt.channels.changes.items() if own}:
        elements = {each[:2] for own in changes.values() for each in own}
        kinds = Counter(kind for _name, kind in elements)
        yield _(
            "Contacts given a meaning: %(contacts)d. They make sections: %(section)d; points:"
            " %(point)d; signals: %(signal)d."
        ) % {
            "contacts": len(changes),
            **{kind: kinds[kind] for kind in ("section", "point", "signal")},
        }


def _joints(learnt: Learnt) -> Iterator[str]:
    for joint in learnt.railway.joints:
        yield (
            _("%(left)s leads into %(entered)s: %(passed)d of %(trains)d trains.") % joint._asdict()
        )


def _points(learnt: Learnt) -> Iterator[str]:
    for section, interior in learnt.railway.interiors.items():
        for point in interior.points:
            if point.machine:
                yield _(
                    "Point %(point)s lies in %(section)s: %(normal)d trains ran over it normal, and"
                    " %(reverse)d reverse."
                ) % {"point": point.machine, "section": section, **point.trains}


def _signals(learnt: Learnt) -> Iterator[str]:
    for signal in learnt.railway.signals:
        yield _(
            "Signal %(name)s stands before %(section)s: %(replaced)d of %(trains)d trains put it"
            " back to Stop, after about %(delay_s).1f s."
        ) % (
            signal._asdict()
            | {"section": signal.place[1], "delay_s": max(signal.delay_ms, 0) / 1000}
        )


def open_questions(learnt: Learnt) -> Iterator[str]:
    railway = learnt.railway
    if not railway.joints:
        yield _("No train was seen to pass from one section into another, so no track was learnt.")
    else:
        yield _("A log has no lengths, so nothing that needs them is judged.")
    for signal in railway.signals:
        if signal.place[0] is None:
            yield _(
                "The log does not show the track in front of signal %(name)s."
                " It is drawn as the section “before %(name)s”."
            ) % {"name": signal.name}
    for section, interior in railway.interiors.items():
        yield from (_unnamed(section, point) for point in interior.points if not point.machine)
    for each in learnt.channels.proposals.values():
        if each.convention is None and each.meaning.state == "normal":
            yield (
                _(
                    "%(element)s was taken for a point by its behaviour."
                    " That %(contact)s means normal is a guess."
                )
                % {"element": each.meaning.element, "contact": each.contact}
            )
    questions = {
        "section": _("No train has shown where these sections lie: %(names)s."),
        "point": _("No train has shown both legs of these points: %(names)s."),
        "signal": _("No train has shown where these signals stand: %(names)s."),
    }
    for kind, names in railway.unplaced.items():
        if names:
            yield questions[kind] % {"names": ", ".join(names)}
    if contacts := learnt.channels.unexplained:
        yield _("These contacts are still unexplained: %(names)s.") % {"names": ", ".join(contacts)}


def _unnamed(section: str, point: FoundPoint) -> str:
    if point.candidates:
        return _("The track divides in %(section)s, perhaps at one of these points: %(names)s.") % {
            "section": section,
            "names": ", ".join(point.candidates),
        }
    return _(
        "The track divides in %(section)s, at a point that the log does not show."
        " Which leg is normal is a guess."
    ) % {"section": section}
