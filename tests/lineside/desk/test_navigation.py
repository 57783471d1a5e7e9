from django.contrib import admin
from django.urls import reverse

from lineside.desk.menu import MENU


def navigation(client, path):
    nav = client.get(path).context["nav"]
    return nav, {str(link.label): link.url for link in nav.links}


def test_every_listed_page_opens(site, client_as):
    client = client_as("administrator", site)
    _, links = navigation(client, "/admin/")
    assert len(links) > len(MENU.entries)
    assert {label: client.get(url).status_code for label, url in links.items()} == dict.fromkeys(
        links, 200
    )


def test_every_list_of_the_admin_site_is_in_the_menu():
    # With single sign-on, the list of roles leads to those of groups.
    reachable = {*MENU.administered, "desk.GroupRole"}
    assert {model._meta.label for model in admin.site._registry} == reachable


def test_the_chosen_site_is_kept_from_page_to_page(site, other_site, client_as):
    client = client_as("viewer")
    nav, links = navigation(client, reverse("desk:elements", args=["vrba"]))
    assert nav.switches[0] == (site, reverse("desk:elements", args=["lipa"]))
    assert (links["Home"], links["Search"]) == ("/admin/", "/admin/search/?site=vrba")
    nav, links = navigation(client, links["Home"])
    assert nav.shows_all_sites
    assert (links["Alarms"], links["Panel"]) == ("/admin/alarms/", "/admin/sites/vrba/panel/")
    assert "Import a log" not in links
