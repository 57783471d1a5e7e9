"""The crossings' desks, and what the panel does when answers, connections or logins run out."""

import pytest
from playwright.sync_api import expect

from tests.browser.railway import PASSWORD
from tests.browser.screen import choose, click, element, give, open_panel, shows

COUNT_NOTES = """window.notes = 0;
const start = OscillatorNode.prototype.start;
OscillatorNode.prototype.start = function (at) { notes += 1; start.call(this, at); };"""

pytestmark = pytest.mark.long


def lamp(page, key, crossing="XL"):
    return page.locator(f"[data-crossing={crossing}] [data-key={key}]").first


def test_H5_the_desk_shows_good_and_bad_and_a_test_lights_it_all(visit):
    page = open_panel(visit, "signaller", "dolina")
    expect(lamp(page, "mains")).to_have_text("Mains good")
    expect(lamp(page, "control_signal", "XM")).to_have_text("Control signals not protected")
    give(page, "XL", "obstacle", Obstacle="on")
    expect(lamp(page, "state")).to_have_text("open, obstacle on the crossing")
    expect(element(page, "XL").locator(".road")).to_have_css("stroke", "rgb(255, 199, 18)")
    give(page, "XL", "obstacle", Obstacle="off")
    give(page, "XL", "bar-track", Only_this_approach="L4")
    expect(page.locator("#answer")).to_contain_text("“Bar a track's detection: XL, 1, L4” accepted")
    expect(lamp(page, "barred")).to_have_text("Barred L4")
    give(page, "XL", "unbar-track")

    give(page, "XL", "test-crossing")
    page.wait_for_function(
        """() => [...document.querySelectorAll("[data-crossing=XL] li")].every(
            (lamp) => getComputedStyle(lamp, "::before").backgroundColor === "rgb(255, 199, 18)")"""
    )


def test_H5_a_lost_link_hides_the_crossing_and_silencing_reaches_every_desk(visit, page):
    page.context.add_init_script(COUNT_NOTES)
    open_panel(visit, "signaller", "dolina")
    other = page.context.new_page()
    other.goto(page.url)
    other.locator("#live").click()
    give(page, "XM", "fail", Failure="link to the station")
    shows(page, "XM", state="unknown")
    expect(lamp(page, "link", "XM")).to_have_text("Link lost")
    expect(lamp(page, "mains", "XM")).to_have_text("Mains unknown")
    other.wait_for_function("() => notes > 0")
    choose(page, "XM", "close-crossing", Reason="works").click()
    expect(page.get_by_role("dialog")).to_contain_text("the link to the crossing is lost")
    page.keyboard.press("Escape")

    give(page, "XM", "silence-crossing")
    expect(other.locator("#silence")).to_be_hidden()
    heard = other.evaluate("notes")
    other.wait_for_timeout(2_700)
    assert other.evaluate("notes") == heard
    expect(other.locator("#fault-light")).to_be_visible()

    give(page, "XM", "repair", Failure="link to the station")
    expect(lamp(page, "may_reset", "XM")).to_have_text("Reset permitted")
    give(page, "XM", "reset-crossing", Reason="modem replaced")
    expect(lamp(page, "health", "XM")).to_have_text("healthy")


def test_D5_a_section_s_dialog_shows_its_count_and_its_passages(visit):
    page = open_panel(visit, "maintainer", "dolina")
    give(page, "JT2", "wheel", Movement="into the section")
    click(page, "JT2")
    expect(page.get_by_role("dialog")).to_contain_text("Axles in the section: 1")
    page.keyboard.press("Escape")
    give(page, "JT2", "wheel", Movement="out of the section")
    click(page, "JT2")
    expect(page.get_by_role("dialog")).to_contain_text("Axles in the section: 0")
    expect(page.get_by_role("dialog")).to_contain_text("axles: 1, up to 4 km/h")


def test_a_command_whose_answer_was_lost_is_carried_out_again_once_it_has_been_undone(visit):
    page = open_panel(visit, "signaller", "dolina")
    other = page.context.new_page()
    other.goto(page.url)
    for undo, command, fields, state in [
        (("throw", {"Position": "normal"}), "throw", {"Position": "reverse"}, "reverse"),
        (("repair", {"Failure": "detection"}), "fail", {"Failure": "detection"}, "lost"),
    ]:
        confirm = choose(page, "G2", command, **fields)
        page.route("**/command/", lambda route: (route.fetch(), route.abort()), times=1)
        confirm.click()
        expect(page.get_by_role("dialog")).to_contain_text("did not answer")
        if command == "fail":
            shows(other, "G2", state=state)
        give(other, "G2", undo[0], **undo[1])
        expect(element(page, "G2")).not_to_have_attribute("data-state", state)
        confirm.click()
        shows(page, "G2", state=state)
    give(page, "G2", "repair", Failure="detection")


def test_eight_open_panels_all_follow_and_leave_room_for_other_requests(visit):
    page = open_panel(visit, "signaller")
    panels = [page.context.new_page() for _ in range(7)]
    for panel in panels:
        panel.goto(page.url, timeout=12_000)
    give(panels[-1], "LE", "block")
    for panel in (page, *panels):
        shows(panel, "LE", blocked=True)
    give(page, "LE", "unblock")
    shows(panels[-1], "LE", blocked=False)


def test_an_ended_login_is_named_and_the_command_goes_through_after_a_new_one(visit, server):
    page = open_panel(visit, "signaller")
    confirm = choose(page, "LW", "set-number", Train_number="4712")
    page.context.clear_cookies()
    confirm.click()
    expect(page.get_by_role("dialog")).to_contain_text("Your login has ended")
    other = page.context.new_page()
    other.goto(f"{server.url}/admin/login/")
    other.fill("#id_username", "signaller")
    other.fill("#id_password", PASSWORD)
    other.get_by_role("button", name="Log in").click()
    other.wait_for_url(lambda url: "login" not in url)
    confirm.click()
    expect(page.locator("#answer")).to_contain_text("Command “Set train number: LW, 4712”")


def test_S18_a_call_on_s_locked_way_is_drawn(visit):
    page = open_panel(visit, "signaller", "dolina")
    give(page, "GA", "call-on", Reason="track circuit failed")
    shows(page, "GA", state="call_on")
    expect(element(page, "GT1").locator(".rail").first).to_have_css("stroke", "rgb(8, 137, 63)")
    give(page, "GA", "stop-signal", Reason="not needed after all")
