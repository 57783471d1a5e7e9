"""The words that logs commonly use, in English, Serbian, Croatian and German."""

from loggers.files.cells import as_heading, as_word


def _words(listed: str) -> frozenset[str]:
    return frozenset(as_word(word) for word in listed.split(","))


ON = _words(
    "1, +, on, true, yes, came, come, coming, in, incoming, raise, raised, active, activated, act,"
    " alarm, alm, set, start, started, begin, appeared, occurred, triggered, fault, failed, fail,"
    " k, kommt, kommen, gekommen, ein, da, nastao, nastala, nastanak, pojava, početak, aktivan,"
    " aktivno, došao, došla, uključen, uključeno, uklj, kvar, да, настао, настала, настанак,"
    " појава, почетак, активан, активно, укључен, укључено, квар"
)
OFF = _words(
    "0, off, false, no, went, gone, going, out, outgoing, clear, cleared, clr, inactive,"
    " deactivated, normal, ok, reset, end, ended, disappeared, restored, recovered, resolved,"
    " return, returned, return to normal, rtn, nr, g, geht, gehen, gegangen, aus, ne, prestao,"
    " prestala, prestanak, kraj, neaktivan, neaktivno, otišao, otišla, otklonjen, otklonjena,"
    " isključen, isključeno, isklj, не, престао, престала, престанак, крај, неактиван, неактивно,"
    " отклоњен, отклоњена, искључен, искључено"
) | {"-"}
# Said of a fault, but neither its coming nor its going.
ACKNOWLEDGED = _words("ack, acked, acknowledge, acknowledged, quittiert, kvitiran, квитиран")
UNACKNOWLEDGED = _words("unack, unacked, unacknowledged")
# Among an element's states, these say that it has failed.
FAILED = _words("failed, fail, failure, fault, faulty, error, alarm, kvar, квар, störung")
# Said of relays and contacts, and not of faults.
UP = _words(
    "up, u, pick, picked, picked up, pu, energised, energized, made, high, gore, privučen,"
    " privuceno, горе, привучен, angezogen"
)
DOWN = _words(
    "dn, d, down, drop, dropped, de-energised, deenergised, de-energized, deenergized, released,"
    " broken, low, dole, dolje, otpušten, otpusteno, доле, отпуштен, abgefallen"
)
# What follows an alarm's own name when it comes or goes: "L NR" ends "L".
ON_ENDINGS = _words("on, raised, active, start")
OFF_ENDINGS = _words("nr, rtn, off, ok, clr, cleared, recovered, restored, normal, end")

# What stands in place of a time in a spreadsheet's last row.
TOTALS = _words("total, totals, grand total, sum, ukupno, svega, укупно, свега, summe, gesamt")

SEVERITIES = {
    **dict.fromkeys(
        _words("fault, failure, error, alarm, critical, major, kvar, greška, квар, грешка, fehler"),
        "fault",
    ),
    **dict.fromkeys(
        _words(
            "disturbance, warning, warn, minor, smetnja, upozorenje, сметња, упозорење, warnung"
        ),
        "disturbance",
    ),
}

_COLUMNS = {
    "time": "time, start, start time, timestamp, time stamp, datetime, date time, date/time, from,"
    " begin, raised, vreme, vrijeme, početak, od, datum i vreme, datum i vrijeme, време, почетак,"
    " zeit, uhrzeit, beginn",
    "date": "date, day, start date, datum, dan, датум",
    "end": "end, end time, to, until, cleared, kraj, do, završetak, крај, завршетак, ende",
    "element": "element, tag, device, asset, object, equipment, channel, relay, input, uređaj,"
    " contact, relay name, point, machine, point machine, switch, skretnica, kontakt,"
    " objekat, objekt, relej, kanal, елемент, уређај, објекат, релеј",
    "code": "code, fault, fault code, alarm, type, cause, kod, šifra, kvar, uzrok, код, шифра",
    "state": "state, status, value, transition, change, stanje, стање, статус, zustand",
    "duration": "duration, minutes, duration min, duration minutes, duration s, seconds, hours,"
    " trajanje, трајање, dauer",
    "quantity": "quantity, parameter, measurement, metric, veličina, величина",
    "unit": "unit, units, jedinica, јединица, einheit",
    "direction": "direction, smer, smjer, смер, richtung",
    "severity": "severity, class, level, vrsta, težina, врста",
    "text": "text, description, message, note, comment, opis, poruka, tekst, napomena, опис,"
    " порука, текст, meldung",
}
FIELD_BY_COLUMN = {
    as_heading(name): field for field, listed in _COLUMNS.items() for name in listed.split(",")
}
VALUE_COLUMNS = _words("value, reading, vrednost, vrijednost, вредност, wert")
