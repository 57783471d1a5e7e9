"""The editor, used in Chromium."""

import json

import msgspec
from playwright.sync_api import expect

from history.layouts import layout_at
from interlocking.layout.importing.writer import layout_text
from interlocking.loader import load_layout, parse_layout
from interlocking.table.document import table_document
from signalbox.editor.building import Builder
from signalbox.editor.checking import check_sketch, read_sketch
from signalbox.editor.sketch import empty_sketch, sketch_of
from signalbox.layouts import load_layout_into
from tests.interlocking.drawing.layouts import AWKWARD, track, yard
from tests.signalbox.editor.support import assert_drawn_alike, mala, undrawn


def test_mala_drawn_with_the_mouse_has_the_table_of_its_file(editor, site):
    editor.open()
    editor.drag((0, 0), (27, 0))
    editor.drag((8, 0), (18, 2))
    editor.drag((18, 2), (22, 0))
    editor.press("Signal")
    for name, kind, *place in [
        ("A", "entry", 3, 0.5),
        ("B1", "exit", 11, -0.5),
        ("B2", "exit", 11, 1.5),
        ("C1", "exit", 19, 0.5),
        ("C2", "exit", 19, 2.5),
    ]:
        editor.click(*place)
        editor.fill(name=name, kind=kind)
    editor.press("Joint")
    editor.click(6, 0)
    editor.click(24, 0)
    editor.press("Select")
    for name, length_m, *place in [
        ("LW", "1000", 1.5, 0),
        ("SA", "150", 4.5, 0),
        ("S1", "120", 7, 0),
        ("T2", "600", 15, 2),
        ("T1", "600", 15, 0),
        ("S2", "120", 23, 0),
        ("LE", "1 000", 25.5, 0),
    ]:
        editor.click(*place)
        editor.fill(name=name, length_m=length_m)
    expect(editor.page.locator("#verdict")).to_have_text("No mistakes")
    with editor.page.expect_download() as download:
        editor.press("Download YAML")
    editor.save()

    saved = layout_at(site)
    assert table_document(saved) == table_document(mala())
    assert len(table_document(saved)["routes"]) == 6
    assert parse_layout(download.value.path().read_bytes(), "x")[0] == saved
    assert saved.drawing["1/reverse"] == ((10, 2), (11, 2))
    expect(editor.page.locator("#unsaved")).to_be_hidden()


def test_a_siding_is_drawn_with_the_keyboard_alone(editor, site):
    editor.open().page.locator("#frame").focus()
    editor.keys("Enter ArrowRight*12 Enter ArrowLeft*6 p Enter ArrowLeft*2 s Enter F2")
    editor.page.keyboard.type("Home")
    editor.keys("Enter Shift+ArrowLeft ArrowRight*5 ArrowDown*2 d Enter ArrowRight*2 b Enter")
    editor.keys("ArrowUp*2 x Enter Delete Control+z")
    editor.save()
    saved = layout_at(site)
    assert saved.elements == {
        **dict.fromkeys(["T1", "T2"], "section"),
        "1": "point",
        "K1": "derailer",
        "Home": "signal",
        "X1": "crossing",
    }
    assert not saved.lengths_known
    assert saved.drawing[saved.signals["Home"].at.piece] == ((0, 0), (3, 0))
    assert saved.derailers["K1"].at.port == "reverse"
    assert saved.drawing["X1/road"] == ((10, 0),)


def test_a_drawing_outlasts_a_refresh_and_the_login_and_shows_its_mistakes(editor, site):
    load_layout_into(site, lipa := load_layout("lipa"))
    page = editor.open().page
    editor.element("M4").locator(".name").click()
    editor.fill(name="T1")
    expect(page.locator("#drawn [data-health=fault]")).to_have_count(2)
    editor.press("Save…")
    expect(page.locator("#hint")).to_contain_text("Another element is called “T1”")
    editor.press("Undo")
    editor.element("M4").locator(".name").click()
    editor.fill(name="M9")
    page.reload()
    editor.press("Undo")
    expect(editor.element("M4")).to_be_visible()
    editor.press("Redo")

    cookies = page.context.cookies()
    page.context.clear_cookies(name="sessionid")
    editor.drag((15, 4), (17, 4))
    expect(page.locator("#login-ended")).to_be_visible()
    editor.press("Save…")
    expect(page.get_by_text("Your login had ended")).to_be_visible()
    page.context.add_cookies(cookies)
    editor.open().save("We were wrong")
    saved = layout_at(site)
    assert saved.drawing["T4"][-1] == (17, 4)
    signals = {name.replace("M4", "M9"): each for name, each in lipa.signals.items()}
    assert undrawn(saved) == undrawn(msgspec.structs.replace(lipa, signals=signals))


def test_a_divided_section_stays_on_its_line_and_in_its_crossings_approach(editor, site):
    load_layout_into(site, dolina := load_layout("dolina"))
    page = editor.open().page
    page.get_by_label("Find element").fill("L2")
    editor.keys("Enter j Enter")
    divided = check_sketch(editor.sketch(), dolina, simulated=False).layout
    [new] = divided.sections.keys() - dolina.sections.keys()
    assert sorted(divided.lines["Jasen-Grab"].sections[1:3]) == sorted(["L2", new])
    assert all(new in each.sections for each in divided.crossings["XL"].tracks.values())
    assert len(divided.measured) == len(dolina.pieces) - 1

    editor.keys("Control+z Escape Escape")
    editor.press("Mirror left to right")
    mirrored = Builder(editor.sketch()).layout
    assert undrawn(mirrored) == undrawn(dolina)
    assert mirrored.drawing["W"][0] > mirrored.drawing["XL/road"][0] > mirrored.drawing["E"][0]


THROUGH_THE_SCRIPTS = """async ([sketches, steps]) => {
    const names = ["sketch", "drawing", "settle", "tools", "selection", "picture", "track"];
    const all = await Promise.all(names.map((name) => import(`/static/editor/${name}.mjs`)));
    const { drawingOf, sketchOf, Drawing, Refusal, settle, TOOLS, Picture, ...edit } =
        Object.assign({}, ...all);
    let seed = 1;
    const random = (count) => (seed = (seed * 48271) % 2147483647) % count;
    const pick = (list) => list[random(list.length)];
    const near = ({ x, y }) => ({ x: Math.round(x) + random(9) - 4, y: y + random(5) - 2 });
    return sketches.map((sketch) => {
        let drawing = drawingOf(sketch);
        settle(drawing, []);
        for (let step = 0; step < steps; step++) {
            const next = new Drawing(JSON.parse(JSON.stringify(drawing)));
            const from = pick([...next.nodes.values()]) ?? { x: 0, y: 0 };
            const spot = random(2) ? near(from) : from;
            const picture = new Picture(next);
            const chosen = pick(edit.selectionsAt(picture, spot).concat(null));
            edit.describe(picture, chosen);
            edit.highlight(picture, chosen);
            const action = pick([...Object.keys(TOOLS), "track", "moveTo", "remove", "turn"]);
            try {
                if (action in TOOLS) TOOLS[action].use(next, { spot, from, turns: random(4) });
                else if (chosen) edit[action](next, chosen, near(spot));
            } catch (error) {
                if (error instanceof Refusal) continue;
                throw error;
            }
            settle((drawing = next), []);
        }
        return JSON.stringify(sketchOf(drawing));
    });
}"""


def through_the_scripts(editor, sketches, steps):
    given = json.loads(msgspec.json.encode(sketches))
    return map(read_sketch, editor.open().page.evaluate(THROUGH_THE_SCRIPTS, [given, steps]))


def test_the_scripts_lose_nothing_of_a_layout(editor):
    layouts = [*map(load_layout, ("lipa", "vrba", "dolina")), *map(track, AWKWARD.values())]
    returned = through_the_scripts(editor, [*map(sketch_of, layouts)], steps=0)
    for layout, sketch in zip(layouts, returned, strict=True):
        assert undrawn(Builder(sketch).layout) == undrawn(layout)
        assert_drawn_alike(Builder(sketch).layout, layout)


def test_after_any_edits_a_drawing_has_mistakes_or_is_a_layout_that_a_file_can_hold(editor):
    starts = [*map(load_layout, ("lipa", "vrba")), *map(track, AWKWARD.values())]
    sketches = [empty_sketch("new", "New", "UTC"), *map(sketch_of, starts)] * 2
    saved = 0
    for sketch in through_the_scripts(editor, sketches, steps=20):
        if layout := check_sketch(sketch, None, simulated=False).layout:
            saved += 1
            assert parse_layout(layout_text(layout, []).encode(), "x")[0] == layout
    assert saved > 3


def test_a_large_station_is_panned_zoomed_and_searched(editor, site):
    load_layout_into(site, track(yard(12)))
    page = editor.page
    page.goto(editor.url.replace("editor", "table"))
    east, west = (editor.element(name).locator(".name") for name in "EW")
    expect(west).to_be_in_viewport()
    expect(east).not_to_be_in_viewport()
    page.get_by_label("Find element").fill("e")
    page.keyboard.press("Enter")
    expect(east).to_be_in_viewport()
    page.locator(".overview").click(position={"x": 2, "y": 2})
    expect(west).to_be_in_viewport()
    page.mouse.move(900, 300)
    page.mouse.down()
    page.mouse.move(500, 300, steps=2)
    page.mouse.up()
    expect(west).not_to_be_in_viewport()
    editor.press("Fit")
    expect(west).to_be_in_viewport()
    expect(east).to_be_in_viewport()
