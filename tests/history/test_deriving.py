from concurrent.futures import ThreadPoolExecutor
from random import Random

import pytest
from django.db import OperationalError, transaction

from history import deriving, projection
from history.deriving import catch_up, lag, rebuild
from history.projection import Projector
from journal import audit, stream
from journal.append import append
from journal.models import Element
from tests.journal.test_append import in_own_connection
from tests.support.events import derive, event


class Copier(Projector):
    """Makes one row for each event, so a doubled event breaks the unique name."""

    name = "copier"
    error = ValueError

    def apply(self, site, events):
        for each in events:
            Element.objects.create(site=site, name=str(each.position))
            if each.type == "poison":
                raise self.error("cannot digest")

    def reset(self, site):
        site.elements.all().delete()


@pytest.fixture
def copier(monkeypatch):
    monkeypatch.setattr(stream, "BATCH_SIZE", 2)
    monkeypatch.setattr(deriving, "BATCH_SIZE", 3)
    monkeypatch.setattr(deriving, "AFRESH_BATCH_SIZE", 4)
    monkeypatch.setattr(projection, "_projectors", {})
    projection.register(made := Copier())
    return made


def copied(site):
    return sorted(int(element.name) for element in site.elements.all())


def test_each_event_is_applied_once_however_often_the_task_runs(site, copier):
    append(site, [event("note") for _ in range(7)])
    assert lag(site) == 7
    derive(site)
    derive(site)
    assert (copied(site), lag(site)) == ([1, 2, 3, 4, 5, 6, 7], 0)


def test_a_projector_is_given_only_its_types_from_its_source(site, copier):
    copier.types, copier.source = {"note"}, "hut"
    append(site, [event(type, source=source) for type in ("note", "x") for source in ("a", "hut")])
    derive(site)
    assert copied(site) == [2]


def test_an_indigestible_event_is_put_on_record_and_stalls_nothing(site, copier):
    append(site, [event("note"), event("poison"), event("note"), event("note")])
    for _ in range(2):
        rebuild(site)
        assert copied(site) == [1, 3, 4]
        assert [failure.position for failure in site.projection_failures.all()] == [2]


def test_a_defect_in_timed_work_is_put_on_record_once_and_stalls_nothing(site, copier):
    copier.advance = lambda *_: 1 / 0
    for _ in range(2):
        append(site, [event("note")])
        catch_up(site)
    assert (copied(site), site.projection_failures.count()) == ([1, 2], 1)


def test_a_wake_up_leaves_what_is_not_urgent_but_not_for_ever(site, copier, monkeypatch):
    monkeypatch.setattr(deriving, "_THOROUGH_EVERY", 4)
    advanced = []
    copier.advance = lambda site, _now: advanced.append(stream.head(site).position)
    for position in range(1, 8):
        copier.urgent = position == 7
        append(site, [event("note")])
        catch_up(site, thorough=position == 2)
    assert (advanced, len(copied(site))) == ([2, 4, 7], 7)


def test_database_trouble_passes_over_nothing(site, copier):
    copier.error = OperationalError
    append(site, [event("note"), event("poison")])
    with pytest.raises(OperationalError):
        catch_up(site)
    assert (copied(site), lag(site), site.projection_failures.count()) == ([], 2, 0)


def test_a_withdrawal_takes_events_out_of_what_was_derived(site, copier):
    append(site, [event("note") for _ in range(4)])
    derive(site)
    audit.withdraw(site, "logger", 2, 3, actor="admin", reason="")
    derive(site)
    assert copied(site) == [1, 4, 5]


def test_a_new_version_derives_afresh(site, copier):
    append(site, [event("note")])
    derive(site)
    site.elements.update(name="99")
    copier.version = 2
    derive(site)
    assert copied(site) == [1]


@pytest.mark.django_db(transaction=True)
def test_during_a_rebuild_writers_go_on_and_readers_keep_the_old_rows(site, copier):
    append(site, [event("note") for _ in range(5)])
    derive(site)
    seen = []

    def use_the_site():
        seen.append(copied(site))
        catch_up(site, wait=False)
        if len(seen) == 1:
            with transaction.atomic():
                append(site, [event("note")])

    with ThreadPoolExecutor(1) as user:
        rebuild(site, lambda *_: user.submit(in_own_connection(use_the_site)).result(60))
    derive(site)
    assert seen == [[1, 2, 3, 4, 5]] * 2
    assert copied(site) == [1, 2, 3, 4, 5, 6]


def test_elements_are_registered_on_first_sight_and_a_layout_has_the_last_word(site):
    listed = [{"name": "K4", "kind": "derailer", "station": "Lipa"}]
    append(site, [event("note", "1"), event("point.changed", "K4", data={"state": "lost"})])
    append(site, [event("point.changed", "1", data={"state": "lost"}), event("note", "hut")])
    append(site, [event("layout.loaded", source="lineside", data={"elements": listed})])
    catch_up(site)
    assert set(site.elements.values_list("name", "kind", "station")) == {
        ("1", "point", ""),
        ("K4", "derailer", "Lipa"),
        ("hut", "", ""),
    }


def test_a_name_too_long_for_an_index_stalls_nothing(site):
    listed = [{"name": Random(1).randbytes(6000).hex(), "kind": "point"}]
    append(
        site,
        [
            event("layout.loaded", source="lineside", data={"elements": listed}),
            event("note", "hut"),
        ],
    )
    catch_up(site)
    assert [element.name for element in site.elements.all()] == ["hut"]
    assert [failure.position for failure in site.projection_failures.all()] == [1]


@pytest.mark.parametrize("registered", ["abc", "cba", "bca"])
def test_projectors_run_in_the_order_that_they_state(site, monkeypatch, registered):
    seen, follows = [], {"a": ("c",), "b": (), "c": ("b",)}

    def register_all(names):
        monkeypatch.setattr(projection, "_projectors", {})
        for name in names:
            members = {"name": name, "after": follows[name], "reset": lambda *_: None}
            members["apply"] = lambda self, *_: seen.append(self.name)
            projection.register(type(name, (Projector,), members)())

    register_all(registered)
    append(site, [event("note")])
    derive(site)
    register_all(reversed(registered))
    derive(site)
    assert seen == ["b", "c", "a"]
