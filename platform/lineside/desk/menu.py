"""What the bar at the top of every page offers, in its order."""

from django.utils.translation import gettext_lazy as _

from journal.access import Right
from presentation.navigation import Menu, MenuEntry

MENU = Menu(
    home=MenuEntry("desk:home", _("Home"), "primary", "any"),
    entries=(
        MenuEntry("diagnostics:alarms", _("Alarms"), "primary", "any"),
        MenuEntry("desk:search", _("Search"), "primary", "any"),
        MenuEntry("signalbox:panel", _("Panel"), "primary"),
        MenuEntry(
            "maintenance:tests", _("Maintenance"), "secondary", tabs=("diagnostics:windows",)
        ),
        MenuEntry("signalbox:replay", _("Replay"), "secondary"),
        MenuEntry("diagnostics:chart", _("Chart"), "secondary"),
        MenuEntry("reports:availability", _("Availability"), "secondary"),
        MenuEntry("reports:list", _("Reports"), "secondary", "any", tabs=("reports:overview",)),
        MenuEntry("desk:elements", _("Elements"), "menu"),
        MenuEntry("diagnostics:trains", _("Trains"), "menu"),
        MenuEntry("diagnostics:trends", _("Trends"), "menu"),
        MenuEntry("cases:list", _("Cases"), "menu", "any"),
        MenuEntry("diagnostics:counters", _("Counter book"), "menu"),
        MenuEntry("tables:table", _("Interlocking table"), "menu"),
        MenuEntry("design:crossing", _("Crossing design"), "menu", "none"),
        MenuEntry("ingest:upload", _("Import a log"), "menu", "none", Right.MAINTAIN),
        MenuEntry("setup:site", _("Set up a site"), "menu", "one", Right.MAINTAIN),
        MenuEntry("manual:page", _("Manual"), "menu", "none"),
    ),
    administered=(
        "auth.User",
        "journal.Grant",
        "journal.Site",
        "api.Token",
        "notifications.Subscription",
        "ingest.SavedProfile",
        "ingest.WatchedFolder",
    ),
)
