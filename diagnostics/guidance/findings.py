"""Advice on what Lineside finds: about itself, about wear, and by the safety monitor."""

from django.utils.translation import gettext_lazy as _

from presentation.wording.vocabulary import Words

ADVICE: Words = {
    # Lineside itself
    "source_silent": _(
        "Nothing is known about this source's equipment meanwhile. Check the logger's power, its"
        " network link and its token."
    ),
    "clock_ahead": _(
        "Set the sender's clock. Such events never count as observed time, but their states and"
        " faults take effect at the times they carry. An import of them can be withdrawn."
    ),
    "clock_off": _(
        "Synchronise the sender's clock. Until then its events are out of step with those of"
        " other sources."
    ),
    "clock_out": _(
        "Set the logger's clock, or give it a time signal. Then correct the time for which it was"
        " out. A clock also seems to be behind when its events are always held up on the way."
    ),
    "clocks_not_compared": _(
        "Compare the two loggers' clocks. Then correct one, or state that they agree. Until then a"
        " short warning may look long enough."
    ),
    "event_passed_over": _(
        "The event is safe in the journal, but alarms and figures may lack it. Report the error;"
        " after an upgrade, run lineside rebuild."
    ),
    "notification_failed": _(
        "Messages are kept and tried again for two days. Check the address and the server, then"
        " send a test message from the notifications page."
    ),
    "backup_failed": _(
        "Older backups are kept. Mend what the alarm names, then run lineside backup --nightly."
    ),
    "backup_overdue": _(
        "Check the workers and the backup settings, then run lineside backup --nightly."
    ),
    "import_failed": _(
        "Nothing of the file was imported. Correct it or its profile, or take it out of the folder."
    ),
    "import_overdue": _("Check the logger, and whatever copies its files to the folder."),
    "journal_damaged": _(
        "Stored events were changed or lost. Keep the database as evidence, run lineside verify"
        " to find the first one, and restore from a backup."
    ),
    "channel_lost": _(
        "Two channels carry on with no reserve. A replacement should rejoin by itself: if it does"
        " not, read the runtime's log."
    ),
    "no_agreement": _(
        "Everything is in its safe state. Read the runtime's log. When it runs again, routes must"
        " be asked for again."
    ),
    "database_away": _(
        "Events go to a local file and are forwarded later. Bring PostgreSQL back before the disk"
        " fills."
    ),
    "cannot_record": _(
        "Everything is in its safe state. Bring PostgreSQL back or free disk space."
    ),
    "events_set_aside": _(
        "A runtime that was replaced left events that are not in the journal. Keep its file, and"
        " read it for what is missing."
    ),
    # Condition monitoring
    "rule_broken": _(
        "Replay the moment, then check the relays that the rule names and their circuits. If the"
        " equipment behaved as it should, change the rule."
    ),
    "drift": _(
        "Compare the trend with recent work and weather, and inspect the equipment before it fails."
    ),
    "beyond_limit": _(
        "Inspect the equipment. If this value is normal for it, set its limits on the trends page."
    ),
    "warning_too_short": _(
        "Road users had too little warning. Replay the passage, and check the strike-in detection"
        " and the train's speed before the next train."
    ),
    "closed_too_long": _(
        "Drivers may go round the barriers. Look for a standing train, a route left set, or a"
        " section that stays occupied."
    ),
    "no_train": _(
        "If trains did run, the crossing did not work: have it guarded and test it. If not,"
        " expect rusty rails and poor detection."
    ),
    "flickering": _(
        "Check bonds, insulated joints and connections. If it happens under trains, look for rust"
        " or leaves on the rails: detection may be lost."
    ),
    "curve_abnormal": _(
        "Compare the curve with its reference, and inspect the machine before it fails to throw."
    ),
    "curves_shifted": _(
        "The cause is likely to be common to them. Measure the point supply under load, and think"
        " of frost, snow, or rain that has washed the slide chairs."
    ),
    "unusual_use": _(
        "Read the reasons in the counter book. Repeated use often hides a fault that nobody has"
        " reported."
    ),
}

_POOR_SHUNT = _(
    "Trains shunt this circuit poorly, and it may show clear under one. Look for rust, leaves or"
    " sand on the rails, check the bonds and the feed's setting, and make a shunt test. If no train"
    " was there, the circuit itself has failed."
)
_SLOWER_THAN_IT_WAS = _(
    "A time that one of your rules watches is growing. Check the relay's contacts, its supply"
    " voltage, and any capacitor or timer in its circuit."
)
BY_QUANTITY: Words = {
    "rule_answer_time": _SLOWER_THAN_IT_WAS,
    "rule_state_time": _SLOWER_THAN_IT_WAS,
    "shunt_residual": _POOR_SHUNT,
    "shunt_swing": _POOR_SHUNT,
    "throw_time": _(
        "Clean and lubricate the slide chairs, and check the lock, the rods and the motor's"
        " voltage before the point fails to throw."
    ),
    "lowering_time": _(
        "Check the barrier's balance, damper and drive, and look for ice or a bent boom."
    ),
    "raising_time": _("Check the barrier's balance and drive, and the battery voltage under load."),
    "lamp_current": _(
        "Check the voltage at the lamp and its terminals, and replace it at the next visit."
    ),
    "heater_current": _("Measure the heating element's resistance and insulation."),
    "track_voltage": _(
        "Check drainage, insulated joints, bonds and the feed before the section reads occupied."
    ),
    "battery_voltage": _("Check the charger's setting, and test the battery under load."),
}


_SIGNAL = _(
    "Have the signal put to Stop and kept there. Replay the moment, rule out late reporting and a"
    " wrong layout, and call the signalling engineer before it is used again."
)
_POINT = _(
    "Have the point secured and blocked. Replay the moment, rule out late reporting and work on"
    " the spot, and call the signalling engineer."
)
_ROUTE = _(
    "Stop using the route. Replay the moment, check the sections for lost detection, and call the"
    " signalling engineer."
)
_CROSSING = _(
    "Have the crossing guarded and drivers warned. Replay the moment, check the strike-in"
    " detection, and call the signalling engineer."
)

SAFETY_ADVICE: Words = {
    "occupied_ahead": _SIGNAL,
    "point_unsafe_ahead": _SIGNAL,
    "authorities_meet": _SIGNAL,
    "flank_unprotected": _SIGNAL,
    "overlap_unsafe": _SIGNAL,
    "aspect_too_permissive": _SIGNAL,
    "point_moved_locked": _POINT,
    "point_moved_occupied": _POINT,
    "released_under_train": _ROUTE,
    "released_ahead_of_train": _ROUTE,
    "crossing_open_ahead": _CROSSING,
    "crossing_unprotected": _CROSSING,
}
