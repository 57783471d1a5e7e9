import re

from playwright.sync_api import expect

from tests.browser.railway import MARKUP
from tests.browser.screen import click, element, shows


def replay(visit, at, site="archive", more=""):
    page = visit("viewer", f"sites/{site}/replay/?at={at}{more}")
    expect(page.locator("#marks .groove")).to_be_attached()
    return page


def go_to(page, time):
    page.locator("#clock").fill(time)
    page.keyboard.press("Enter")
    expect(page.locator("#clock")).to_have_value(re.compile(re.escape(time)))


def reads(page, time):
    expect(page.locator("#clock")).to_have_value(f"2026-03-02 {time}")


def test_H1_the_diagram_shows_every_kind_of_state(visit):
    page = replay(visit, "2026-03-02T08:00:02Z")
    shows(page, "1", state="moving")
    expect(page.locator("#routes")).to_have_text("A-C2 being set")

    go_to(page, "2026-03-02 09:00:25")
    shows(page, "1", state="reverse", locked=True)
    shows(page, "A", state="limit_expect_stop", route="locked", announced=True)
    shows(page, "T2", state="clear", locked=True)
    shows(page, "LW", state="occupied")
    expect(page.locator("[data-train-on=LW]")).to_have_text("4701")
    # Only the leg that the point leads to is lit, and the other's blade stands open.
    legs = element(page, "S1").locator(".blade")
    expect(legs.and_(page.locator(".normal"))).to_have_attribute("data-open", "")
    expect(legs.and_(page.locator(".reverse"))).not_to_have_attribute("data-idle", "")

    go_to(page, "2026-03-02 09:06:20")
    shows(page, "4", local=True)
    shows(page, "2", state="trailed", health="fault")
    shows(page, "X1", state="closed", lights="flashing_red")


def test_no_two_states_of_an_element_differ_by_colour_alone(visit):
    page = replay(visit, "2026-03-02T08:00:02Z")
    page.get_by_role("button", name="Key").click()
    shapes = page.locator("#legend ul:not(.keys)").evaluate_all(
        """lists => lists.map(list => [...list.querySelectorAll("svg")].map(sample =>
            [...sample.querySelectorAll("path, circle, rect, text")].map(part => {
                const s = getComputedStyle(part);
                const drawn = s.display !== "none" && (s.fill !== "none" || s.stroke !== "none");
                const turn = getComputedStyle(part.parentNode);
                return drawn && [part.getAttribute("d"), part.getAttribute("class"), turn.display,
                    turn.transform, s.transform, s.strokeWidth, s.strokeDasharray,
                    s.fill === "none", s.textDecorationLine];
            }).join()))"""
    )
    assert sum(map(len, shapes)) > 35
    assert [len(set(group)) for group in shapes] == list(map(len, shapes))


def test_the_keyboard_steps_by_event_by_second_and_by_millisecond(visit):
    page = replay(visit, "2026-03-02T08:03:25Z")
    current = page.locator("#events [aria-current]")
    page.keyboard.press("ArrowRight")
    expect(current).to_contain_text("Command “throw 1 normal” accepted")
    shows(page, "1", state="reverse")
    page.keyboard.press("ArrowRight")
    shows(page, "1", state="moving")
    reads(page, "09:03:30.000")
    page.keyboard.press("ArrowLeft")
    shows(page, "1", state="reverse")
    for key, time in (("Shift+ArrowRight", "31.000"), (".", "31.001"), ("n", "42.000")):
        page.keyboard.press(key)
        reads(page, f"09:03:{time}")
    expect(page.locator("#faults")).to_contain_text("1: throw not completed in time")


def test_playing_moves_everything_and_the_address_leads_back_to_the_moment(visit):
    page = replay(visit, "2026-03-02T08:03:00Z", more="&element=1&element=T2")
    expect(page.locator("#marks .mark.fault")).to_have_count(2)
    expect(page.locator("[data-trace='1']")).to_contain_text("not detected")
    page.locator("#speed").select_option("30")
    page.get_by_role("button", name="Play").click()
    expect(page.locator("#faults")).to_contain_text("2:")
    page.get_by_role("button", name="Pause").click()

    page.locator("#scrubber").fill("150000")
    click(page, "K4")
    page.wait_for_url("**element=K4")
    expect(page.locator(".trace")).to_have_count(3)
    moment = page.locator("#clock").input_value()
    page.goto(page.get_by_role("link", name="Link to this moment").evaluate("link => link.href"))
    expect(page.locator("#clock")).to_have_value(moment)
    expect(page.locator(".trace")).to_have_count(3)


def test_unobserved_time_is_unknown_and_history_keeps_the_layout_of_its_day(visit):
    page = replay(visit, "2026-03-02T08:05:00Z")
    shows(page, "M4", state="stop")
    go_to(page, "2026-03-02 12:00:00")
    shows(page, "M4", state="unknown")
    expect(element(page, "T2").locator("title")).to_contain_text("last heard: occupied")
    expect(page.locator("#marks .gap").first).to_be_attached()
    go_to(page, "2026-03-03 09:00:00")
    expect(element(page, MARKUP)).to_be_attached()
    expect(element(page, "M4")).to_have_count(0)
    go_to(page, "2026-03-02 09:05:00")
    shows(page, "M4", state="stop")


def test_a_site_without_a_layout_gets_the_chart_and_steps_from_reel_to_reel(visit):
    page = replay(visit, "2026-03-02T13:00:00Z", site="relays")
    expect(page.locator("#board")).to_be_hidden()
    expect(page.locator("[data-trace=R1]")).to_contain_text("occupied")
    for _ in range(120):
        page.keyboard.press("ArrowLeft")
    reads(page, "12:00:00.000")


def test_nothing_spills_over_the_edge_of_a_phone(visit, page):
    page.set_viewport_size({"width": 360, "height": 740})
    for path in ("sites/archive/replay/", "sites/dolina/panel/"):
        visit("administrator", path)
        expect(page.locator(".frame .diagram")).to_be_visible()
        assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_the_event_list_follows_back_to_the_start_of_a_reel(visit):
    page = replay(visit, "2026-03-02T08:00:02Z")
    followed = page.evaluate("""() => {
        const list = new FollowingList(() => {});
        const events = Array.from({ length: 300 }, (_, n) => ({ time: n, position: n, text: "" }));
        return Array.from({ length: 190 }, (_, n) => {
            list.show(events, 190 - n);
            return Boolean(document.querySelector("#events [aria-current]"));
        });
    }""")
    assert all(followed)


def test_a_typed_time_is_on_the_day_shown_and_a_mistake_moves_nothing(visit):
    page = replay(visit, "2026-03-02T08:00:02Z", more="&period=60&element=1&element=2")
    page.locator("#clock").fill("9:03")
    page.keyboard.press("Enter")
    reads(page, "09:03:00.000")
    page.locator("#clock").fill("soon")
    page.keyboard.press("Enter")
    expect(page.get_by_text("“soon” is not a time")).to_be_visible()
    reads(page, "09:03:00.000")
    expect(page).to_have_url(re.compile("period=60&element=1&element=2"))


def test_a_log_that_ended_long_ago_is_not_called_live(visit):
    page = visit("viewer", "sites/archive/panel/")
    expect(page.locator("#clock")).not_to_be_empty()
    expect(page.get_by_text("Last heard 2026-03-03")).to_be_visible()
    expect(page.locator("#live")).to_be_hidden()
