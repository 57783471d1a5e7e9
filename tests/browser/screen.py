"""What a user does and sees on the panel and in replay."""

import json

from playwright.sync_api import expect


def element(page, name):
    return page.locator(f".frame [data-element={json.dumps(name)}]")


def click(page, name):
    element(page, name).locator(".name").click()


def shows(page, name, **attributes):
    """`shows(page, "1", state="reverse", locked=True)`; False means that a mark is absent."""
    for key, value in attributes.items():
        attribute = f"data-{key.replace('_', '-')}"
        if value is False:
            expect(element(page, name)).not_to_have_attribute(attribute, "")
        else:
            expect(element(page, name)).to_have_attribute(attribute, "" if value is True else value)


def open_panel(visit, role, site="lipa", **options):
    page = visit(role, f"sites/{site}/panel/", **options)
    expect(page.locator("#live")).to_be_visible()
    return page


def choose(page, name, command, **fields):
    """Opens an element's dialog, or that of a button, and fills it in."""
    if name in ("Simulator", "Site commands"):
        page.get_by_role("button", name=name).click()
    else:
        click(page, name)
    dialog = page.get_by_role("dialog")
    dialog.locator(f"[name=verb][value={command}]").check()
    for label, value in fields.items():
        field = dialog.locator(".toolbar label", has_text=label.replace("_", " "))
        if field.locator("select").count():
            field.locator("select").select_option(label=value)
        else:
            field.locator("input").fill(value)
    return dialog.get_by_role("button", name="Confirm")


def give(page, name, command, **fields):
    choose(page, name, command, **fields).click()
    expect(page.get_by_role("dialog")).to_be_hidden()
