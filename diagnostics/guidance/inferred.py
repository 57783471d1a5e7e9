"""Advice on what inference finds."""

from django.utils.translation import gettext_lazy as _

from presentation.wording.vocabulary import Words

ADVICE: Words = {
    "false_occupation": _(
        "Make sure that no vehicle stands there. Then check the feed, the rail bonds, the insulated"
        " joints and the ballast, or the axle counter."
    ),
    "signal_dropped": _(
        "Ask the signaller whether it was meant, and the driver whether the train could stop."
        " If it was not meant, look at the sections and points beyond the signal."
    ),
    "aspect_flicker": _(
        "Check the lamp holders, the terminals and the relay contacts of the signal's circuit, and"
        " whether a section or a point beyond it flickers too."
    ),
    "aspect_held_back": _(
        "Check the lamp of the missing aspect and its fuse, then the circuit that repeats the"
        " signal ahead."
    ),
    "detection_flicker": _(
        "Check the gap at the blade, the lock, the detection rods and contacts, and the packing"
        " under the point. Under a train, have it inspected before the next one."
    ),
    "throw_slow": _(
        "Look for stones, ice or dry slide chairs, and check the lock and the motor's voltage."
    ),
    "release_too_short": _(
        "Points could move in front of a train. Do not use this release until its timer has been"
        " tested. If the timer is right, correct the delay in the layout."
    ),
    "release_too_long": _(
        "Test the release timer. If it is right, correct the delay in the layout."
    ),
    "button_stuck": _(
        "Free the button and check its contacts. While it is stuck, a second button alone can"
        " carry out the operation."
    ),
    "overspeed": _(
        "Check the section's length and speed limit in the layout. If they are right, report the"
        " train."
    ),
    "occupation_too_short": _(
        "The section may not have shown the whole train. Test its shunt, and look for rust, sand or"
        " leaves on the rails."
    ),
    "occupation_too_long": _(
        "Find out whether a train stood there. If none did, the section failed: check its feed, its"
        " bonds and its joints, or the axle counter."
    ),
    "closed_without_train": _(
        "A crossing switches itself on when it has a fault. Have it guarded, and read its own"
        " indications in the cabinet."
    ),
}
