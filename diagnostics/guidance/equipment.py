"""Advice on the faults that equipment reports."""

from django.utils.translation import gettext_lazy as _

from presentation.wording.vocabulary import Words

ADVICE: Words = {
    "telephoned": _(
        "No equipment reports this fault, so it stands until its fault record says when it was"
        " restored."
    ),
    # Points and derailers
    "throw_timeout": _(
        "Look for stones, ice or snow at the blades, then check the slide chairs, the lock and"
        " the motor's fuse. Throw both ways before handing back."
    ),
    "detection_lost": _(
        "Treat the position as unknown and secure it on the spot. Check the gap at the blade, the"
        " detection rods and contacts, then the cable."
    ),
    "trailed": _(
        "Allow no movement over it until blades, rods and lock have been inspected. Then force a"
        " throw and prove both positions."
    ),
    # Signals
    "red_lamp_failed": _("The auxiliary red is the last reserve: replace the main lamp today."),
    "aux_red_lamp_failed": _(
        "If the main red fails too, the signal goes dark. Replace the auxiliary lamp today."
    ),
    "green_lamp_failed": _(
        "The signal falls back to yellow and slows trains. Replace the lamp and check its fuse."
    ),
    "yellow_lamp_failed": _(
        "Aspects that need yellow fall back to Stop. Replace the lamp and check its fuse."
    ),
    "white_lamp_failed": _(
        "Aspects that need white cannot be shown. Replace the lamp and check its fuse."
    ),
    "signal_dark": _(
        "The signal protects nothing: have drivers warned at once. Check both red lamps, their"
        " fuses and the signal's supply."
    ),
    "aspect_not_proved": _(
        "The lamps did not confirm the ordered aspect. See what the signal shows, then check the"
        " lamp-proving circuit and the cable."
    ),
    "passed_at_stop": _(
        "Speak to the driver, and clear no signal nearby until the train stands. Keep the record,"
        " and check the points that it ran over."
    ),
    "train_lost": _(
        "Find out where the train is before the section is reset. Then test the section's shunt,"
        " and look for rust, sand or leaves on the rails."
    ),
    "power_cut": _(
        "Check the incoming supply, the changeover and the standby source. When power is back,"
        " signals stay at Stop until their routes are asked for again."
    ),
    # Train detection
    "miscount": _(
        "Have the section proved clear on the spot before it is reset. If it recurs, check the"
        " sensors' height and fixing, and look for metal near them."
    ),
    "sensor_failed": _(
        "Check both channels of the counting point, its cable and its supply. After repair, have"
        " the section proved clear and reset it."
    ),
    "ballast_wet": _(
        "The section reads occupied. Look for standing water, fouled ballast and failed"
        " insulation. Do not just raise the feed: test the shunt after any adjustment."
    ),
    "supply_low": _(
        "Measure the track circuit's feed, and check its fuse, its connections and the rail bonds."
    ),
    # Level crossings
    "lamp_failed": _(
        "Replace the lamp and test it. At a level crossing, road users may get no warning: have it"
        " guarded until then, and reset it afterwards."
    ),
    "lamp_filament": _(
        "The lamp burns on its reserve filament. Replace it at the next visit, before that fails"
        " too."
    ),
    "lamp_dim": _(
        "Measure the voltage at the lamp, and check the holder and terminals for corrosion."
        " Replace the lamp if they are sound."
    ),
    "lamp_overcurrent": _(
        "Check that the lamp is the right type, and look for water or damaged insulation in the"
        " head and cable."
    ),
    "boom_lamp_failed": _("Replace the lamp, and check the cable where it flexes at the pivot."),
    "release_lamp_failed": _("The red lamps still work. Replace this one at the next visit."),
    "control_lamp_failed": _(
        "Drivers find the signal dark and stop before the road. Replace the lamp and test it."
    ),
    "obstacle_remains": _(
        "Stop approaching trains. Have the road cleared, or clean and align the detector if"
        " nothing is there. Then reset the crossing."
    ),
    "local_panel_on": _("Switch the local panel off before you leave the cabinet."),
    "barrier_timeout": _(
        "Have the crossing guarded. Look for an obstruction, then check the drive, the balance"
        " and the end switches. Reset the crossing after repair."
    ),
    "barrier_too_fast": _(
        "A falling boom can hit someone. Check the damper, the counterweights and the end switches."
    ),
    "boom_broken": _(
        "Have the crossing guarded and clear the debris from road and track. Fit a new boom,"
        " balance it, then reset the crossing."
    ),
    "link_lost": _(
        "The station cannot see the crossing's state, so treat it as unprotected. Check the"
        " modems, their supply and the cable, then reset it."
    ),
    "value_unknown": _(
        "The server gives this value as bad or missing, so the element's state may be out of date."
        " Check the input card, its wiring, and the link between the controller and the server."
    ),
    "reading_interrupted": _(
        "The collector could not read for a while. States are right again, but brief changes in"
        " between are lost. If it happens often, check the network and the load on the equipment."
    ),
    "channel_disagreement": _(
        "Compare the inputs of channels A and B to find the one that differs. Do not reset the"
        " crossing until the cause is known."
    ),
    "power_lost": _(
        "The crossing has no supply: have it guarded. Restore mains or fit charged batteries,"
        " then reset it."
    ),
    "mains_lost": _(
        "The crossing runs on its batteries. Check the breaker, ask the supplier how long it will"
        " take, and watch the battery voltage."
    ),
    "heater_failed": _("Check the heater's fuse, element and thermostat before the next frost."),
    "charger_failed": _(
        "The battery is not being charged. Check the charger's input and fuses, or replace it."
    ),
    "battery_low": _(
        "Check the charger and measure each cell under load. A weak battery will not last through"
        " a mains failure."
    ),
    "door_open": _(
        "If nobody is working there, send someone to check the cabinet for damage and lock it."
    ),
    "track_barred": _(
        "Trains on the barred track do not switch the crossing on. Check that it is still meant"
        " to be barred."
    ),
    "switched_off_by_timer": _(
        "A train switched the crossing on and did not arrive. Find out where it is: the crossing"
        " may be open when it comes."
    ),
}
