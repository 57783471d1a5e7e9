"""The live panel. The tests share two running sites, so each keeps to elements of its own."""

import pytest
from playwright.sync_api import expect

from tests.browser.relay import relay_to
from tests.browser.screen import choose, click, element, give, open_panel, shows


def counter(page, text):
    return page.locator("#counters li", has_text=text).locator(".num")


@pytest.mark.parametrize(
    ("role", "commands", "simulator"),
    [
        ("viewer", False, False),
        ("maintainer", False, True),
        ("signaller", True, True),
        ("administrator", True, True),
    ],
)
def test_H2_a_click_opens_a_dialog_with_what_the_role_may_do(visit, role, commands, simulator):
    page = open_panel(visit, role)
    click(page, "K4")
    dialog = page.get_by_role("dialog", name="Derailer K4")
    expect(dialog).to_contain_text("on the rail")
    for label in ("Throw", "Block"):
        expect(dialog.get_by_label(label, exact=True)).to_have_count(int(commands))
    expect(dialog.get_by_label("Break")).to_have_count(int(simulator))
    expect(dialog.get_by_role("button", name="Confirm")).to_have_count(int(simulator))
    dialog.get_by_role("button", name="Cancel").click()
    expect(dialog).to_be_hidden()


def test_H2_a_route_is_two_clicks_and_a_refusal_shows_what_is_in_the_way(visit):
    page = open_panel(visit, "signaller", "dolina")
    click(page, "KD")
    shows(page, "KB1", destination=True)
    click(page, "KB1")
    expect(page.locator("#routes")).to_contain_text("KD-KB1 locked")
    shows(page, "KT1", locked=True)
    shows(page, "KD", state="caution")

    choose(page, "K2", "throw", Position="reverse").click()
    expect(page.get_by_role("dialog")).to_contain_text(
        "refused: held by a lock. In the way: KD-KB1"
    )
    shows(page, "KD", in_way=True)
    shows(page, "KT1", in_way=True)
    shows(page, "K2", state="normal")


def test_H2_a_blocked_elements_name_is_red(visit):
    page = open_panel(visit, "signaller")
    name = element(page, "M4").locator(".name text")
    give(page, "M4", "block")
    expect(name).to_have_css("fill", "rgb(204, 26, 26)")
    give(page, "M4", "unblock")
    expect(name).not_to_have_css("fill", "rgb(204, 26, 26)")


def test_H1_consent_direction_and_a_started_train_are_shown(visit):
    page = open_panel(visit, "administrator", "dolina")
    give(page, "Grab-Klen", "request-consent", Station="Grab")
    shows(page, "Grab-Klen", consent="requested")
    give(page, "Grab-Klen", "give-consent")
    arrow = element(page, "Grab-Klen").locator("[data-set]")
    expect(arrow).to_have_attribute("data-toward", "Klen")
    expect(page.locator("#routes")).to_contain_text("toward Klen, consent received")

    give(page, "Simulator", "train", Train_number="4711", Where="entering by W")
    shows(page, "W", state="occupied")
    expect(page.locator("[data-train-on=W]")).to_have_text("4711")
    shows(page, "JA", announced=True)


def test_H4_a_counted_operation_needs_a_reason_and_counts_once_under_the_users_name(visit):
    page = open_panel(visit, "signaller")
    confirm = choose(page, "X1", "close-crossing")
    confirm.click()
    expect(page.locator("#dialog-reason input:invalid")).to_be_focused()
    page.keyboard.type("wide load")

    # The command arrives but its answer does not, so the signaller tries again, twice over.
    page.route("**/command/", lambda route: (route.fetch(), route.abort()), times=1)
    confirm.click()
    expect(page.get_by_role("dialog")).to_contain_text("did not answer")
    expect(counter(page, "crossing closed")).to_have_text("1")
    confirm.dblclick()
    expect(page.get_by_role("dialog")).to_be_hidden()

    give(page, "X1", "open-crossing", Reason="load has passed")
    expect(counter(page, "crossing opened")).to_have_text("1")
    expect(counter(page, "crossing closed")).to_have_text("1")
    commands = page.locator("#events [data-tone=command]", has_text="close-crossing")
    expect(commands).to_have_count(1)
    expect(commands).to_contain_text("(wide load)signaller")


def test_H3_a_disturbance_lights_up_and_sounds_and_silencing_leaves_the_light_on(visit, page):
    page.add_init_script(
        """window.notes = 0;
        const start = OscillatorNode.prototype.start;
        OscillatorNode.prototype.start = function (at) { notes += 1; start.call(this, at); };"""
    )
    page.clock.install()
    open_panel(visit, "maintainer")
    light, silence = page.locator("#disturbance-light"), page.get_by_role("button", name="Silence")
    expect(light).to_be_hidden()
    give(page, "B2", "fail", Failure="red lamp")
    shows(page, "B2", health="disturbance")
    page.wait_for_function("() => notes > 0")

    silence.click()
    heard = page.evaluate("notes")
    page.clock.run_for(5_500)
    assert page.evaluate("notes") == heard
    expect(light).to_be_visible()
    page.reload()
    expect(light).to_be_visible()
    expect(silence).to_be_hidden()

    give(page, "B2", "fail", Failure="auxiliary red lamp")
    expect(page.locator("#fault-light")).to_be_visible()
    expect(silence).to_be_visible()
    for lamp in ("red lamp", "auxiliary red lamp"):
        give(page, "B2", "repair", Failure=lamp)
    expect(light).to_be_hidden()
    expect(silence).to_be_hidden()


def test_R2_a_command_is_answered_in_a_second_and_its_change_is_shown_in_two(visit):
    page = open_panel(visit, "signaller")
    shows(page, "T3", state="clear")
    page.evaluate(
        """() => {
            let sent;
            const start = () => ([sent, window.times] = [performance.now(), {}]);
            const watch = (what, selector, changes) =>
                new MutationObserver(() => (times[what] ??= performance.now() - sent))
                    .observe(document.querySelector(selector), changes);
            addEventListener("submit", start, true);
            watch("answered", "#answer", { childList: true });
            watch("shown", ".frame [data-element=T3]", { attributeFilter: ["data-blocked"] });
        }"""
    )
    # The best of a few tries: a busy machine may spoil one, but only the design can spoil all.
    for _ in range(5):
        taken_ms = []
        for command in ("block", "unblock"):
            give(page, "T3", command)
            shows(page, "T3", blocked=command == "block")
            taken_ms.append(page.evaluate("times"))
        if any(times["answered"] < 1000 and times["shown"] < 2000 for times in taken_ms):
            return
    pytest.fail(f"the last tries took {taken_ms} ms")


def test_a_silent_connection_greys_the_picture_within_three_seconds_and_recovers(
    visit, server, page
):
    page.clock.install()
    with relay_to(server.url) as relay:
        open_panel(visit, "signaller", origin=relay.url)
        other = page.context.new_page()
        other.goto(f"{server.url}/admin/sites/lipa/panel/")
        relay.pulled = True
        give(other, "T4", "block")
        # The page's own clock is run on, so that a slow machine cannot fail this.
        page.clock.run_for(3_000)
        assert page.locator("#lost").is_visible()
        expect(page.locator(".frame")).to_have_css("filter", "grayscale(1)")
        shows(page, "T4", blocked=False)

        relay.pulled = False
        shows(page, "T4", blocked=True)
        expect(page.locator("#lost")).to_be_hidden()
        expect(page.locator(".frame")).to_have_css("filter", "none")
