from argparse import _SubParsersAction
from typing import Any

import msgspec

from interlocking.layout.model import Layout
from interlocking.layout.parts import Settings
from journal.errors import InputError
from journal.sites import ensure_site, find_site
from lineside import command
from lineside.layout_actions.command import LayoutFileCommand, add_action
from lineside.setup.command import (
    CorrectionCommand,
    add_correction_options,
    name_warnings,
    period_given,
)
from signalbox.layouts import layout_event, load_layout_into


class Command(LayoutFileCommand, CorrectionCommand):
    help = "Check or convert a layout, derive its table, explore it, or load it into a site"

    def add_actions(self, actions: "_SubParsersAction[Any]") -> None:
        super().add_actions(actions)
        load = add_action(actions, "load", "make it a site's layout: from now on, or for a period")
        load.add_argument("--site", required=True, help="created if it is new")
        load.add_argument("--simulate", action="store_true", help="have the runtime run a new site")
        load.add_argument("--timezone", metavar="ZONE", help="of a new site; default: the layout's")
        load.add_argument(
            "--reporting-delay",
            metavar="SECONDS",
            help="the safety monitor's tolerance; default: the layout's reporting_delay_s",
        )
        add_correction_options(load, timed=True)

    def needs_database(self, options: dict[str, Any]) -> bool:
        return bool(options["action"] == "load")

    def _load(
        self,
        layout: Layout,
        *,
        site: str,
        simulate: bool,
        timezone: str | None,
        reporting_delay: str | None,
        reason: str,
        **options: Any,
    ) -> None:
        if reporting_delay is not None:
            layout = _with_reporting_delay(layout, reporting_delay)
        zone = timezone or layout.timezone
        name = layout.title if site == layout.name else ""
        is_dry = options["dry_run"]
        found = (
            find_site(site) if is_dry else ensure_site(site, zone, name=name, simulated=simulate)
        )
        if simulate and not found.simulated:
            raise InputError(f"site {site!r} records real equipment: simulate under another name")
        if timezone and timezone != found.timezone:
            raise InputError(f"site {site!r} is in {found.timezone}, not {timezone}: leave it out")
        period = period_given(options, found.zone) if options["start"] or options["end"] else None
        actor = command.operator()
        if is_dry or period:
            event = layout_event(found, layout, actor, period, reason)
            self.correct(found, [event], dry_run=is_dry)
        else:
            is_new = load_layout_into(found, layout, actor=actor, reason=reason)
            verb = "now has" if is_new else "already has"
            self.stdout.write(f"Site {site} ({found.timezone}) {verb} the layout {layout.name}.")
        if not found.simulated:
            self.catch_up(found)
            for line in name_warnings(found, layout):
                self.stderr.write(line)


def _with_reporting_delay(layout: Layout, seconds: str) -> Layout:
    fields = msgspec.structs.asdict(layout.settings)
    try:
        fields["reporting_delay_s"] = float(seconds.replace(",", "."))
        return msgspec.structs.replace(layout, settings=msgspec.convert(fields, Settings))
    except (ValueError, msgspec.ValidationError):
        raise InputError(f"--reporting-delay {seconds}: give seconds from 0 to 60") from None
