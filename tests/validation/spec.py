"""The rules in Schema.org's table of CDC fields, as facts for tests to expect."""

MAX = {
    **dict.fromkeys(("numTotBeds", "numBeds", "numBedsOcc", "numICUBeds", "numICUBedsOcc"), 10000),
    **dict.fromkeys(("numVent", "numVentUse", "numC19HospPats", "numC19MechVentPats"), 10000),
    **dict.fromkeys(("numC19HOPats", "numC19OFMechVentPats"), 10000),
    "numC19OverflowPats": 2000,
    "numC19Died": 1500,
}
WITHIN = {
    "numBeds": "numTotBeds",
    "numBedsOcc": "numBeds",
    "numICUBeds": "numBeds",
    "numICUBedsOcc": "numICUBeds",
    "numC19HospPats": "numBedsOcc",
    "numC19MechVentPats": "numVentUse",
    "numC19HOPats": "numBedsOcc",
    "numC19OFMechVentPats": "numVentUse",
}
USUALLY_WITHIN = {"numVent": "numTotBeds", "numVentUse": "numVent"}
REQUIRED = {"collectionDate", "numBeds"}


def cvd(name):
    return f"cvd{name[0].upper()}{name[1:]}"
