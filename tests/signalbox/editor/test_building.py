"""From a layout to a sketch and back: what is kept, what follows a change, and what is refused."""

import json

import msgspec
import pytest
from msgspec.structs import replace

from interlocking.layout.importing.writer import layout_text
from interlocking.loader import example_names, load_layout, parse_layout
from interlocking.table.derive import derive_table
from journal.errors import InputError
from signalbox.editor.building import Builder
from signalbox.editor.checking import check_sketch, read_sketch
from signalbox.editor.sketch import sketch_of
from tests.interlocking.drawing.layouts import AWKWARD, track
from tests.signalbox.editor.support import ROOT, assert_drawn_alike, mala, undrawn

FILES = sorted((ROOT / "tests").rglob("layout*.yaml")) + sorted(
    ROOT.glob("tests/**/layouts/*.yaml")
)


def opened(layout):
    return json.loads(msgspec.json.encode(sketch_of(layout)))


def part(sketch, group, id):
    return next(each for each in sketch[group] if each["id"] == id)


def checked(sketch, current=None, simulated=False):
    return check_sketch(read_sketch(json.dumps(sketch)), current, simulated=simulated)


def mistakes(sketch, **options):
    return [each[:3] for each in checked(sketch, **options).findings if not each.warning]


def assert_nothing_is_lost(layout):
    built = Builder(read_sketch(json.dumps(opened(layout)))).layout
    assert undrawn(built) == undrawn(layout)
    assert_drawn_alike(built, layout)


@pytest.mark.parametrize("source", [*example_names(), *(str(f.relative_to(ROOT)) for f in FILES)])
def test_opening_a_layout_loses_nothing(source):
    assert_nothing_is_lost(load_layout(source if source in example_names() else ROOT / source))


@pytest.mark.parametrize("name", AWKWARD)
def test_opening_awkward_track_loses_nothing(name):
    assert_nothing_is_lost(track(AWKWARD[name]))


@pytest.mark.parametrize(
    "file",
    [
        *("layouts/eidsvoll.railml", "layouts/tiny-infra.railml", "layouts/pulheim.osm"),
        "osrd/small_infra.json",
    ],
)
def test_opening_a_converted_layout_loses_nothing(outside_data, file):
    assert_nothing_is_lost(load_layout(outside_data / file))


def test_a_layout_that_is_only_opened_stays_the_very_same():
    dolina = load_layout("dolina")
    assert checked(opened(dolina), dolina).layout is dolina


@pytest.mark.parametrize("name", example_names())
def test_all_that_names_an_element_follows_its_new_name(name):
    layout = load_layout(name)
    routes = list(derive_table(layout).routes)
    spare = routes[-1:] if name == "lipa" else []
    sketch = opened(replace(layout, forbidden_routes=tuple(spare)))
    for group in ("pieces", "sections", "signals", "derailers", "crossings"):
        for each in sketch[group]:
            each["name"] = f"š {each['name']}"
    renamed = checked(sketch).layout
    assert len(derive_table(renamed).routes) == len(routes) - len(spare)
    assert len(renamed.timetable) == len(layout.timetable)
    assert len(renamed.station_of) == len(layout.station_of)
    assert parse_layout(layout_text(renamed, []).encode(), "x")[0] == renamed


def test_two_names_can_be_swapped():
    sketch = opened(mala())
    part(sketch, "sections", "T1")["name"], part(sketch, "sections", "T2")["name"] = "T2", "T1"
    layout = checked(sketch).layout
    assert derive_table(layout).routes["A-C1"].sections[-1] == "T2"
    assert parse_layout(layout_text(layout, []).encode(), "x")[0] == layout


def test_a_deleted_element_leaves_its_group():
    sketch = opened(load_layout("lipa")) | {"derailers": []}
    assert checked(sketch).layout.local_groups["G4"].points == ("4",)


def test_lengths_stay_unknown_or_known_piece_by_piece():
    sketch = opened(mala())
    part(sketch, "pieces", "T2")["length_m"] = None
    layout = checked(sketch).layout
    assert not layout.lengths_known
    again = opened(parse_layout(layout_text(layout, []).encode(), "x")[0])
    assert [part(again, "pieces", id)["length_m"] for id in ("T1", "T2")] == [600, None]
    assert mistakes(again, simulated=True)[0][1:] == ("pieces", "T2")
    part(again, "pieces", "T2")["length_m"] = 600
    assert undrawn(checked(again).layout) == mala()


def test_what_is_too_short_for_an_interlocking_is_good_enough_for_replay():
    sketch = opened(mala())
    part(sketch, "signals", "C1")["overlap_m"] = 2000
    [(message, *place)] = mistakes(sketch)
    assert "no room for an overlap" in message
    assert place == ["signals", "A"]
    assert not checked(sketch | {"approximate": True}).layout.lengths_known


def test_a_shared_name_is_marked_on_both_elements():
    sketch = opened(mala())
    part(sketch, "signals", "A")["name"] = "T1"
    assert {each[1:] for each in mistakes(sketch)} == {("signals", "A"), ("sections", "T1")}


def test_a_train_that_has_lost_its_way_is_named_so_that_it_can_be_removed():
    sketch = opened(load_layout("dolina"))
    sketch["signals"].remove(part(sketch, "signals", "JA"))
    assert {group for _, group, _ in mistakes(sketch)} == {"timetable"}


@pytest.mark.parametrize(
    "damage",
    [
        lambda sketch: sketch["pieces"].pop(),
        lambda sketch: sketch["sections"].pop(),
        lambda sketch: sketch["pieces"][0].update(length_m=-1),
        lambda sketch: sketch["signals"][0]["at"].update(port="x"),
    ],
)
def test_a_damaged_sketch_is_refused(damage):
    damage(sketch := opened(mala()))
    with pytest.raises(InputError, match="cannot be read"):
        read_sketch(json.dumps(sketch))
