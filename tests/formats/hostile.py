"""Small files that crash a parser, use up memory or take long, unless they are refused."""

import gzip
import io
import json
import struct
import zipfile

from tests.formats.fhir.samples import report
from tests.formats.tables import CLEAN, as_ods, as_text, as_xls, as_xlsx

DEEP = 20_000
SCHEMA = "https://schema.org"
HAVE = '<HospitalStatus xmlns="urn:oasis:names:tc:emergency:EDXL:HAVE:1.0">{}</HospitalStatus>'
FHIR = '<MeasureReport xmlns="http://hl7.org/fhir">{}</MeasureReport>'
_SUBJECT = "<http://example.org/s> <http://example.org/p> "
_SHEET = "xl/worksheets/sheet1.xml"
_MAIN = 'xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"'


def nested(opening, middle, closing, depth=DEEP):
    return opening * depth + middle + closing * depth


def hospital(context=SCHEMA, **members):
    return json.dumps({"@context": context, "@type": "Hospital", "identifier": "1", **members})


def chain(link, length=DEEP):
    """Return a context in which each term is defined by the next."""
    terms = {f"t{n}": link(f"t{n + 1}") for n in range(length)}
    return terms | {f"t{length}": "http://example.org/"}


def rezipped(content, changes):
    """Return a zip file with some members passed through a function, or added."""
    stream = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old:
        members = {name: old.read(name) for name in old.namelist()}
    for name, change in changes.items():
        members[name] = change(members.get(name, b"").decode()).encode()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as new:
        for name, member in members.items():
            new.writestr(name, member)
    return stream.getvalue()


def _sheet(rows):
    return lambda _: f"<worksheet {_MAIN}><sheetData>{rows}</sheetData></worksheet>"


def _shared_strings(strings, rows):
    shared = f"<sst {_MAIN}>{strings}</sst>"
    return rezipped(
        as_xlsx(CLEAN), {"xl/sharedStrings.xml": lambda _: shared, _SHEET: _sheet(rows)}
    )


def _one_sheet_many_times():
    far = '<row r="1"><c r="A1"><v>1</v></c></row><row r="2000"><c r="ALL2000"><v>1</v></c></row>'
    sheets = "".join(f'<sheet name="s{n}" sheetId="{n}" r:id="rId1"/>' for n in range(2, 500))
    listed = {"xl/workbook.xml": lambda book: book.replace("</sheets>", f"{sheets}</sheets>")}
    return rezipped(as_xlsx(CLEAN), listed | {_SHEET: _sheet(far)})


def _sparse_sheets():
    far = '<row r="1"><c r="A1"><v>1</v></c></row><row r="2000"><c r="ALL2000"><v>1</v></c></row>'
    names = [f"xl/worksheets/sheet{n}.xml" for n in range(1, 101)]
    return rezipped(as_xlsx(*[[[1]]] * 100), dict.fromkeys(names, _sheet(far)))


def _ods_tables(rows, columns, sheets):
    cell = f'<table:table-cell table:number-columns-repeated="{columns}" office:value="1"/>'
    row = f'<table:table-row table:number-rows-repeated="{rows}">{cell}</table:table-row>'
    tables = "".join(f'<table:table table:name="s{n}">{row}</table:table>' for n in range(sheets))
    end = "</office:spreadsheet>"
    return rezipped(as_ods(CLEAN), {"content.xml": lambda text: text.replace(end, tables + end)})


def _sparse_xls():
    def far_cells(sheet):
        for row in range(10, 8500):
            sheet.write(row, 255, 1)

    return as_xls(CLEAN, far_cells)


def _compound(*entries):
    """Return an xls container whose first small sector is followed by itself.

    Each entry of its directory is a name, a type, and the numbers of two siblings and a child.
    """
    header = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(16)
    header += struct.pack("<5H10x9i", 62, 3, 0xFFFE, 9, 6, 1, 3, 0, 4096, 1, 1, -2, 0, 0)
    directory = b""
    for name, kind, *links in entries:
        text = f"{name}\0".encode("utf-16-le")
        start = 2 if kind == 5 else 0
        directory += struct.pack("<64sHBx3i36xii4x", text, len(text), kind, *links, start, 512)
    count = -(-len(directory) // 512)
    table = struct.pack(f"<{count + 3}i", -3, -2, -2, *range(4, 3 + count), -2)
    sectors = [header.ljust(512, b"\xff"), table.ljust(512, b"\xff"), bytes(1024)]
    return b"".join(sectors) + directory.ljust(512 * count, b"\0")


def _scoped():
    terms = {f"t{n}": f"http://example.org/{n}" for n in range(5000)}
    terms["s"] = {"@id": "http://example.org/s", "@context": {"x": "http://example.org/x"}}
    return hospital([SCHEMA, terms], t0=[{"s": {"x": n}} for n in range(20_000)])


def _long_prefix():
    uses = ", ".join(f"p:{n}" for n in range(20_000))
    return f"@prefix p: <http://example.org/{'x' * 500_000}> . {_SUBJECT} {uses} ."


HOSTILE = {
    "triple-terms.ttl": lambda: _SUBJECT + nested(f"<<( {_SUBJECT}", "1", " )>>") + " .",
    "triple-terms.nt": lambda: "_:a<a:p>" + nested("<<(_:a<a:p>", '"1"', ")>>") + ".",
    "triple-terms.ttl.gz": lambda: gzip.compress(HOSTILE["triple-terms.ttl"]().encode()),
    "reified.ttl": lambda: _SUBJECT + nested(f"<< {_SUBJECT}", "1", " >>") + " .",
    "after-strings.ttl": lambda: (
        f"# '\n{_SUBJECT} \"#)\", '''\"')''', <a:#> . {HOSTILE['triple-terms.ttl']()}"
    ),
    "blank-nodes.ttl": lambda: _SUBJECT + nested("[ a ", "1", " ]") + " .",
    "collections.ttl": lambda: _SUBJECT + nested("(", "1", ")") + " .",
    "long-collection.ttl": lambda: f"{_SUBJECT}({'1 ' * 130_000}) .",
    "long-string.ttl": lambda: f'{_SUBJECT}"{"x" * 20_000_000}" .',
    "long-prefix.ttl": _long_prefix,
    "growing-base.ttl": lambda: "@base <http://example.org/> .\n" + "@base <a/> .\n" * DEEP,
    "growing-vocabulary.jsonld": lambda: hospital([SCHEMA] + [{"@vocab": "x" * 1000}] * 100),
    "deep-values.jsonld": lambda: nested('{"@id": "a", "b":', str([1] * 100_000), "}", 60),
    "long-record-key.json": lambda: json.dumps([{"k" * 10**6: dict.fromkeys(range(DEEP), 1)}]),
    "sparse-records.json": lambda: json.dumps([dict.fromkeys(range(990), 1)] + [{}] * 240_000),
    "chained-terms.jsonld": lambda: hospital(chain(str)),
    "chained-prefixes.jsonld": lambda: hospital(chain(lambda term: f"{term}:")),
    "chained-types.jsonld": lambda: hospital(chain(lambda t: {"@id": "a:b", "@type": t})),
    "chained-in-scope.jsonld": lambda: hospital({"s": {"@id": "a:b", "@context": chain(str)}}),
    "chained-inside.jsonld": lambda: hospital({"@context": chain(str)}),
    "circle.jsonld": lambda: hospital(chain(str) | {f"t{DEEP}": "t0"}),
    "scoped.jsonld": _scoped,
    "many-contexts.jsonld": lambda: hospital(["x/contexts/cdc-ld.jsonld"] * 50_000),
    "long-string.jsonld": lambda: hospital(name="x" * 10_000_000),
    "long-key.jsonld": lambda: hospital(**{"x" * 10_000_000: 1}),
    "deep.jsonld": lambda: '{"@id": "a", "b": ' + nested("[", "", "]") + "}",
    "empty-objects.jsonld": lambda: '{"@graph": [' + "{}," * 1_000_000 + "{}]}",
    "identifiers.jsonld": lambda: hospital(identifier=[f"s{n}-1" for n in range(4000)]),
    "identifiers.json": lambda: json.dumps(
        report(subject={"identifier": [{"system": f"a:{n}", "value": "1"} for n in range(4000)]})
    ),
    "deep-records.json": lambda: '[{"a": ' + nested('{"a":', "1", "}") + "}]",
    "empty-records.json": lambda: '[{"a": 1}' + ",{}" * 1_000_000 + "]",
    "deep-fhir.json": lambda: (
        '{"resourceType": "MeasureReport", "a": ' + nested("[", "", "]") + "}"
    ),
    "empty-groups.json": lambda: (
        '{"resourceType": "MeasureReport", "group": [' + "{}," * 1_000_000 + "{}]}"
    ),
    "empty-elements.xml": lambda: HAVE.format("<a/>" * 3_000_000),
    "empty-hospitals.xml": lambda: HAVE.format("<Hospital></Hospital>" * 300_000),
    "empty-fhir.xml": lambda: FHIR.format(f"<b>{'<a/>' * 1000}</b>" * 3000),
    "deep-have.xml": lambda: HAVE.format(nested("<a>", "", "</a>")),
    "deep-fhir.xml": lambda: FHIR.format(nested("<a>", "", "</a>", 250)),
    "attributes.xml": lambda: HAVE.format(
        "<a " + " ".join(f'a{n}=""' for n in range(99_999)) + "/>"
    ),
    "long-attribute.xml": lambda: FHIR.format(f'<id value="{"x" * 11_000_000}"/>'),
    "shared-string.xlsx": lambda: _shared_strings(
        f"<si><t>{'x' * 30_000}</t></si>",
        ("<row>" + '<c t="s"><v>0</v></c>' * 500 + "</row>") * 400,
    ),
    "one-sheet-many-times.xlsx": _one_sheet_many_times,
    "sparse-sheets.xlsx": _sparse_sheets,
    "repeated.ods": lambda: _ods_tables(10**9, 1000, 1),
    "repeated-sheets.ods": lambda: _ods_tables(2000, 1000, 500),
    "many-sheets.ods": lambda: _ods_tables(1, 1, 20_000),
    "sparse.xls": _sparse_xls,
    "looping.xls": lambda: _compound(("Root Entry", 5, -1, -1, 1), ("Workbook", 2, -1, -1, -1)),
    "branching.xls": lambda: _compound(
        ("Root Entry", 5, -1, -1, 1), *[("a", 2, n, n, -1) for n in (*range(2, 60), -1)]
    ),
    "bomb.csv.gz": lambda: gzip.compress(as_text().encode()) + gzip.compress(b"0" * 2**23) * 99,
}
"""A function that returns each file's text or bytes, by the file's name."""


def content_of(name):
    content = HOSTILE[name]()
    return content.encode() if isinstance(content, str) else content
