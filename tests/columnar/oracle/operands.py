"""The operands of generated expressions: constants, the site's records, and a VALUES block."""

import json
from dataclasses import dataclass
from itertools import cycle

from tests.columnar.oracle.values import DAY_TIME, NUMBERS, YEAR_MONTH, parse
from tests.columnar.varied_site import DAYS, RECORDS, WEEKS

LEXICAL_FORMS = {
    "integer": ["0", "1", "2", "3", "-1", "-7", "12", "100", "16777217"],
    "decimal": ["0.0", "0.5", "-0.5", "2.5", "-2.5", "0.1", "252.9", "-1.75", "3.0", "0.000000007"],
    "float": ["0", "1.5", "-2.5", "0.1", "3", "1000.25", "NaN", "INF"],
    "double": ["0", "-0", "0.5", "-2.5", "-0.25", "0.1", "3", "1e-3", "12345.678", "NaN", "-INF"],
    "boolean": ["true", "false"],
    "date": ["2020-01-31", "2020-02-29", "2020-05-30", "2020-06-01", "2021-03-31", "1969-12-31"],
    "dateTime": [
        "2020-01-31T23:59:59Z",
        "2020-02-29T00:00:00",
        "2020-05-30T08:15:10-04:00",
        "2020-05-30T12:15:10Z",
        "2020-05-30T12:15:10",
        "2020-12-31T22:30:05.25-08:00",
        "2021-03-31T01:00:00.000125+05:30",
    ],
    DAY_TIME: ["PT0S", "P1D", "-P1D", "P7D", "PT36H", "-PT1H", "PT90M", "P400DT0.5S", "-PT0.25S"],
    YEAR_MONTH: ["P0M", "P1M", "-P1M", "P1Y", "P1Y1M", "-P3M", "P9M"],
    "string": [
        *("", "Kings", "kings", "in", "s", "1", "Zoë", "Straße", "a b/c~d*e+f", "🏥 Élan"),
        *("50%_\\", "two\nlines", "banana", "an"),
    ],
}
# Strings to cast, which are valid for some types and not for others.
CAST_TEXTS = {
    "number": [
        *("12", "-7", "+3", "007", " 42 ", "1.5", "-.5", "2.", "1e2", "1.5E-1", "INF", "-INF"),
        *("NaN", "inf", "nan", "", "1_000", "0x10", "true"),
    ],
    "boolean": ["true", "false", "1", "0", " true ", "TRUE", "t", "yes", "2", ""],
    "moment": [
        *("2020-02-29", "2021-02-29", " 2020-06-01 ", "2020-6-1", "20200601", "2020-06-01T12:30"),
        *("2020-06-01T12:30:00", "2020-06-01 12:30:00", "2020-06-01T23:30:00.5-04:00"),
        *("2020-06-01T00:00:00+00:00", "2020-06-01T25:00:00Z"),
    ],
}
_STORED = {
    "?beds": ("integer", "?record schema:cvdNumBeds ?beds ."),
    "?occupied": ("integer", "OPTIONAL { ?record schema:cvdNumBedsOcc ?occupied }"),
    "?county": ("string", "OPTIONAL { ?record schema:cvdFacilityCounty ?county }"),
    "?observed": ("dateTime", "OPTIONAL { ?record cap:observedAt ?observed }"),
    "?mean": (
        "decimal",
        "OPTIONAL { ?hospital schema:healthcareReportingData ?record ; cap:report ?week ."
        " ?week cap:weekStart ?day ; cap:meanNumBeds ?mean }",
    ),
}
_LISTED = {f"?{type}": [(type, text) for text in texts] for type, texts in LEXICAL_FORMS.items()}
_LISTED |= {f"?{name}Text": [("string", t) for t in texts] for name, texts in CAST_TEXTS.items()}
_LISTED["?number"] = [pair for type in NUMBERS for pair in _LISTED[f"?{type}"]]

VARIABLES = {name[1:]: [name] for name in _LISTED}
"""The variables of each sort. A sort is a type, "number" for any number, or a text to cast."""
VARIABLES["date"].append("?day")
for _name, (_type, _) in _STORED.items():
    VARIABLES[_type].append(_name)


def written(type, text):
    """Return a literal as a query spells it."""
    if type in ("integer", "decimal", "boolean"):
        return text
    quoted = json.dumps(text, ensure_ascii=False)
    return quoted if type == "string" else f"{quoted}^^xsd:{type}"


def constant(rng, sort):
    """Return the type and lexical form of a random constant."""
    return rng.choice(_LISTED[f"?{sort}"])


def _stored_values(key):
    row, week = RECORDS[key], WEEKS.get(key, {})
    cells = {
        "?beds": row["numBeds"],
        "?occupied": row["numBedsOcc"],
        "?county": row["facilityCounty"],
        "?observed": row["collectionDate"] if "T" in row["collectionDate"] else "",
        "?mean": week.get("meanNumBeds", ""),
    }
    given = {name: str(cell) for name, cell in cells.items() if cell not in ("", "suppressed")}
    values = {name: parse(_STORED[name][0], text) for name, text in given.items()}
    return values | {"?id": parse("string", key[0]), "?day": parse("date", key[1])}


@dataclass(frozen=True)
class Operands:
    """Each record, joined with the four rows of the VALUES block that have its day."""

    listed: list[dict]
    rows: list[dict]

    @classmethod
    def random(cls, rng):
        listed, rows = [], []
        # A column has each of its constants, and UNDEF, before it repeats any.
        decks = {name: cycle(rng.sample([*p, None], len(p) + 1)) for name, p in _LISTED.items()}
        for case, day in enumerate(DAYS * 4):
            cells = {name: pair for name, deck in decks.items() if (pair := next(deck))}
            cells |= {"?case": ("integer", str(case)), "?day": ("date", str(day))}
            listed.append(cells)
            values = {name: parse(*pair) for name, pair in cells.items()}
            rows += [_stored_values(key) | values for key in RECORDS if key[1] == str(day)]
        return cls(listed, rows)

    def pattern(self, used):
        """Return a pattern that has `rows` as its solutions, and binds the `used` variables."""
        names = ["?case", "?day", *(name for name in _LISTED if name in used)]
        lines = (
            " ".join(written(*cells[name]) if name in cells else "UNDEF" for name in names)
            for cells in self.listed
        )
        return "\n".join(
            [
                f"VALUES ({' '.join(names)}) {{ ({') ('.join(lines)}) }}",
                "?record schema:cvdFacilityId ?id ; schema:cvdCollectionDate ?day .",
                *(pattern for name, (_, pattern) in _STORED.items() if name in used),
            ]
        )
