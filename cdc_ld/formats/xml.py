"""Parses any XML input safely: no DTD, no entities, no network, and bounded size and nesting."""

import re

from lxml import etree

from cdc_ld.formats.decoding import find_encoding, marked_encoding
from cdc_ld.formats.guards import HARMLESS_NODES, refuse_dense, too_deep
from cdc_ld.formats.unpacking import too_large
from cdc_ld.model.entry import InputFile, Limits
from cdc_ld.model.errors import UnreadableError

Element = etree._Element

_DECLARATION = re.compile(r"\s*<\?xml\s[^>]*\?>")
_ENCODING = re.compile(rb"""\s*<\?xml\s[^>]*encoding\s*=\s*["']([\w.-]+)""")
_DOCTYPE = re.compile(r"(?:\s+|<!--.*?-->|<\?.*?\?>)*+<!DOCTYPE", re.DOTALL | re.IGNORECASE)
_MAX_DEPTH, _MAX_ATTRIBUTES, _MIN_CHARACTERS_PER_ELEMENT = 100, 1000, 12
_CROWDED_TAG = re.compile(
    rf"""<[^\s<>]++(?:\s++[^\s=<>]++\s*+=\s*+(?:"[^"<]*+"|'[^'<]*+')){{{_MAX_ATTRIBUTES + 1}}}"""
)
# The parser's own messages quote the document, which may be about a patient.
_CAUSES = {
    "ERR_DOCUMENT_EMPTY": "it does not start with an element",
    "ERR_DOCUMENT_END": "something follows the end of the document",
    "ERR_TAG_NAME_MISMATCH": "a closing tag does not match its opening tag",
    "ERR_TAG_NOT_FINISHED": "an element is never closed, so the file may be cut short",
    "ERR_ATTRIBUTE_NOT_FINISHED": "an attribute is never closed, so the file may be cut short",
    "ERR_ATTRIBUTE_REDEFINED": "an element has the same attribute twice",
    "ERR_UNDECLARED_ENTITY": "it uses an entity that XML does not define",
    "ERR_ENTITYREF_SEMICOL_MISSING": "an & must be written &amp;",
    "ERR_NAME_REQUIRED": "a name is missing, or an & or < is not written &amp; or &lt;",
    "ERR_INVALID_CHAR": "it holds a character that XML forbids",
    "ERR_RESOURCE_LIMIT": "its elements are nested too deeply, or a value is too long",
    "NS_ERR_UNDEFINED_NAMESPACE": "a namespace prefix is not declared",
}


def parse_xml(file: InputFile, limits: Limits) -> Element:
    """Return the root element of an XML file, without comments or processing instructions.

    Each element's `sourceline` is its line in the file.
    """
    if file.path.stat().st_size > limits.document_bytes:
        raise too_large(file.name, "the file is", limits.document_bytes, "max_document_mb")
    text = _decoded(file)
    if declaration := _DECLARATION.match(text):
        text = "\n" * declaration[0].count("\n") + text[declaration.end() :]
    if doctype := _DOCTYPE.match(text):
        line = doctype[0].count("\n") + 1
        raise UnreadableError(
            file.name,
            "unsupported-content",
            f"line {line} has a DOCTYPE, which is not read, for safety. Remove it.",
        )
    elements = text.count("<") - text.count("</")
    refuse_dense(file.name, elements, "elements", len(text), _MIN_CHARACTERS_PER_ELEMENT)
    if _CROWDED_TAG.search(text):  # reading attributes takes time by the square of their number
        reason = f"an element has more than {_MAX_ATTRIBUTES:,} attributes. Remove them."
        raise UnreadableError(file.name, "too-large", reason)
    root = _parsed(file, text)
    if root.find("/".join("*" * _MAX_DEPTH)) is not None:
        raise too_deep(file.name, _MAX_DEPTH)
    if elements > HARMLESS_NODES and max(map(len, root.iter())) > HARMLESS_NODES:
        reason = f"an element holds more than {HARMLESS_NODES:,} others. Split the file."
        raise UnreadableError(file.name, "too-large", reason)
    return root


def _parsed(file: InputFile, text: str) -> Element:
    parser = etree.XMLParser(
        encoding="utf-8",
        resolve_entities=False,
        load_dtd=False,
        no_network=True,
        remove_comments=True,
        remove_pis=True,
    )
    try:
        return etree.fromstring(text.encode(errors="replace"), parser)
    except etree.XMLSyntaxError as error:
        cause = next((_CAUSES.get(entry.type_name) for entry in parser.error_log), None)
        raise UnreadableError(
            file.name,
            "invalid-syntax",
            f"line {error.lineno or 1} is not well-formed XML: "
            f"{cause or 'a tag is broken, or the file is cut short'}.",
        ) from None


def _decoded(file: InputFile) -> str:
    """Return the text of an XML file.

    Editors can convert a file without updating its XML declaration. So the declared encoding is
    used only if the bytes are not UTF-8 and show no other encoding.
    """
    content = file.path.read_bytes()
    declared = _ENCODING.match(content)
    if declared and not marked_encoding(content):
        name = declared[1].decode().lower()
        # Latin-1 decodes any bytes, so only UTF-8 can be tried before it.
        for encoding in ("utf-8", "utf-8" if name.startswith("utf") else name):
            try:
                return content.decode(encoding)
            except (UnicodeError, LookupError):
                continue
    return content.decode(find_encoding(file))


def local_name(element: Element) -> str:
    """Return an element's tag without its namespace."""
    return str(element.tag).rpartition("}")[2]


def namespace(element: Element) -> str:
    """Return an element's namespace, or "" if it has none."""
    return str(element.tag).rpartition("}")[0].removeprefix("{")
