"""A case as an evidence bundle: the usual one for its periods, with the case's own files added."""

from bisect import bisect_left
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import partial
from hashlib import file_digest
from typing import NamedTuple

from django.contrib.auth.models import User
from django.db.models import Q
from django.http import QueryDict
from django.utils.translation import gettext as _

from diagnostics.cases.document import Enclosure, case_pdf
from diagnostics.cases.findings import Subject
from diagnostics.cases.frozen import chosen_events
from diagnostics.cases.record import Case, find_case
from diagnostics.cases.review import Review, reviews_of
from exports import jobs
from exports.extract import Extract
from exports.models import ExportJob
from exports.selection import Member, Selection
from history.events import standing_events
from journal import files
from journal.access import Right, administers_everything, sites_for
from journal.attachments import safe_name
from journal.errors import InputError
from journal.models import Site, SiteQuerySet
from loggers.files import originals
from loggers.files.imports import imports

_CHUNK_BYTES = 1 << 20


class Allowed(NamedTuple):
    """Whose imported files the one who exports may download, as on an import's own page."""

    sites: list[str]
    shared_files: bool


def start_export(case: Case, user: User) -> ExportJob:
    """Raises InputError unless the user may export every site of the case."""
    query = QueryDict(mutable=True)
    query.update({"site": case.site.code, "number": str(case.number)})
    maintained = sites_for(user, Right.MAINTAIN).filter(code__in=case.site_codes)
    query.setlist("originals", [site.code for site in maintained])
    query["shared"] = "1" if administers_everything(user) else ""
    sites = sites_for(user, Right.EXPORT)
    return jobs.start_subject("case", query, sites, user=user, back=case.get_absolute_url())


def case_selection(query: QueryDict, sites: SiteQuerySet) -> Selection:
    allowed = {site.code: site for site in sites}
    home = allowed.get(query.get("site", ""))
    case = find_case(home, int(query.get("number", 0))) if home else None
    if case is None or not case.site_codes <= allowed.keys():
        raise InputError(
            _("A case is exported whole, so you need the right to export each of its sites.")
        )
    reviews, events, periods = reviews_of(case, allowed), {}, {}
    for site in (allowed[code] for code in sorted(case.site_codes)):
        own = [each for each in reviews if each.site == site]
        within = Q(*(_within(site, each) for each in own), position__in=[], _connector=Q.OR)
        events[site] = standing_events(site).filter(within)
        if own:
            periods[site] = min(e.period.start for e in own), max(e.period.end for e in own)
    may = Allowed(query.getlist("originals"), bool(query.get("shared")))
    return Selection(
        events,
        {"case": [case.label]},
        [(_("Case"), str(case))],
        dict(periods),
        name=f"case-{case.label}",
        members=partial(_members, case, reviews, may),
    )


def _within(site: Site, review: Review) -> Q:
    if review.frozen is None:
        return chosen_events(site, Subject(review.period.start, review.period.end), is_whole=True)
    snapshot = review.frozen.snapshot
    return chosen_events(site, snapshot.subject, is_whole=snapshot.is_whole)


def _members(case: Case, reviews: list[Review], may: Allowed, extract: Extract) -> Iterator[Member]:
    enclosures = [*_originals(reviews, may), *_attachments(case)]
    for review in reviews:
        if review.frozen is None:
            extract.warnings.append(
                _("The frozen record of period %(number)s is missing or damaged.")
                % {"number": review.number}
            )
    for each in enclosures:
        if not each.stored_name:
            extract.warnings.append(f"{each.name}: {each.remark}")
    yield Member("case.pdf", case_pdf(case, reviews, enclosures, extract))
    positions = [each.position for each in case.entries]
    yield Member("case/record.jsonl", extract.chain_lines(case.site, positions), is_derived=False)
    for review in reviews:
        if review.frozen and review.site:
            folder = f"case/period-{review.number}"
            yield from (
                Member(f"{folder}/{name}", content) for name, content in review.frozen.members()
            )
            positions = [each.position for each in review.frozen.events]
            yield Member(
                f"{folder}/events.jsonl",
                extract.chain_lines(review.site, positions),
                is_derived=False,
            )
    for each in enclosures:
        if each.stored_name:
            yield Member(each.name, _chunks(each.stored_name), is_derived=False)


def _originals(reviews: list[Review], may: Allowed) -> Iterable[Enclosure]:
    """The files of the imports that brought any of the periods' events, then or since."""
    found: dict[str, Enclosure] = {}
    for review in reviews:
        if review.site is None or review.frozen is None:
            continue
        positions = sorted(e.position for e in (*review.frozen.events, *review.present_events))
        for run in reversed(imports(review.site)):
            if all(
                bisect_left(positions, e.start) == bisect_left(positions, e.stop) for e in run.parts
            ):
                continue
            for original in run.originals:
                digest, stored = original["sha256"], originals.stored_name(original["sha256"])
                remark = _("A logger's own file, as imported by %(person)s.") % {
                    "person": run.actor or "?"
                }
                if review.site.code not in may.sites or (
                    "several_sites" in original and not may.shared_files
                ):
                    stored, remark = (
                        "",
                        _("Left out: whoever exported the case may not download it."),
                    )
                name = f"case/originals/{digest[:8]}-{safe_name(original['name'])}"
                found.setdefault(digest, _held(Enclosure(name, digest, stored, remark)))
    return found.values()


def _attachments(case: Case) -> Iterator[Enclosure]:
    attached = [(each, each.data.file) for each in case.entries if each.data.file]
    for number, (entry, file) in enumerate(attached, 1):
        remark = _("Attached by %(person)s.") % {"person": entry.actor}
        name = f"case/attachments/{number}-{safe_name(file.name)}"
        yield _held(Enclosure(name, file.sha256, file.stored_name, remark))


def _held(enclosure: Enclosure) -> Enclosure:
    """The same, or with the reason why it is left out: no changed file is signed."""
    if not enclosure.stored_name:
        return enclosure
    with suppress(FileNotFoundError), files.open_file(enclosure.stored_name) as file:
        if file_digest(file, "sha256").hexdigest() == enclosure.sha256:  # type: ignore[call-overload]
            return enclosure
    return enclosure._replace(
        stored_name="", remark=_("Left out: the stored file is missing or has been changed.")
    )


def _chunks(stored_name: str) -> Iterator[bytes]:
    with files.open_file(stored_name) as file:
        yield from iter(lambda: file.read(_CHUNK_BYTES), b"")
