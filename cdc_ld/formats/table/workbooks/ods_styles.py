"""Translates the number styles of an ods workbook to Excel's format codes."""

from dataclasses import dataclass, field

from cdc_ld.formats.table.workbooks.xml import Attributes

_NUMBER_STYLES = tuple(
    f"number:{kind}-style" for kind in ("number", "percentage", "currency", "text")
)
_MAX_DIGITS = 30


@dataclass(slots=True)
class _NumberStyle:
    """A number style, as the parts of a format code."""

    is_percentage: bool
    parts: list[str] = field(default_factory=list)
    cases: list[tuple[str, str]] = field(default_factory=list)
    """Each condition, with the name of the style that applies if it holds."""


class OdsStyles:
    """The expat handlers that collect styles: number formats, and which sheets are hidden."""

    def __init__(self) -> None:
        self.hidden_tables: set[str] = set()
        self._numbers: dict[str, _NumberStyle] = {}
        self._cells: dict[str, Attributes] = {}
        self._codes: dict[str, str] = {}
        self._name = ""
        self._number: _NumberStyle | None = None
        self._digits: list[str] = []
        self._text = ""
        self._position = 0

    def code(self, cell_style: str) -> str:
        """Return the format code of a cell style."""
        if cell_style not in self._codes:
            self._codes[cell_style] = self._translate(cell_style)
        return self._codes[cell_style]

    def _translate(self, cell_style: str) -> str:
        about = self._cells.get(cell_style, {})
        for _ in range(20):  # a damaged file may have a cycle of parents
            if "style:data-style-name" not in about:
                about = self._cells.get(about.get("style:parent-style-name", ""), {})
        style = self._numbers.get(about.get("style:data-style-name", ""))
        if style is None:
            return "General"
        cases = [
            f"[{condition}]{''.join(self._numbers[name].parts)}"
            for condition, name in style.cases
            if name in self._numbers
        ]
        return ";".join([*cases, "".join(style.parts)])

    def start(self, tag: str, attributes: Attributes) -> None:
        """Handle an opening tag."""
        self._text = ""
        if tag == "style:style":
            self._name = attributes.get("style:name", "")
            if attributes.get("style:family") == "table-cell":
                self._cells[self._name] = attributes
        elif tag == "style:table-properties" and attributes.get("table:display") == "false":
            self.hidden_tables.add(self._name)
        elif tag in _NUMBER_STYLES:
            self._number = _NumberStyle(tag == "number:percentage-style")
            self._numbers[attributes.get("style:name", "")] = self._number
        elif self._number is not None:
            self._start_part(self._number, tag, attributes)

    def _start_part(self, style: _NumberStyle, tag: str, attributes: Attributes) -> None:
        if tag == "number:number":
            self._digits = _digits(attributes)
        elif tag == "number:embedded-text":
            self._position = min(int(attributes.get("number:position", 0)), _MAX_DIGITS)
        elif tag in ("number:scientific-number", "number:fraction"):
            style.parts.append("General")
        elif tag == "number:text-content":
            style.parts.append("@")
        elif tag == "style:map":
            condition = attributes.get("style:condition", "").removeprefix("value()")
            name = attributes.get("style:apply-style-name", "")
            style.cases.append((condition.replace("!=", "<>"), name))

    def text(self, text: str) -> None:
        """Handle text."""
        self._text = (self._text + text)[:255]

    def end(self, tag: str) -> None:
        """Handle a closing tag."""
        if self._number is None:
            return
        literal = '"{}"'.format(self._text.replace('"', ""))
        if tag == "number:text":
            is_sign = self._number.is_percentage and "%" in literal
            self._number.parts.append("%" if is_sign else literal)
        elif tag == "number:embedded-text":  # its position counts digits from the right
            self._digits[:0] = "#" * (self._position + 2 - len(self._digits))
            self._digits[-self._position - 2] += literal
        elif tag == "number:number":
            self._number.parts += self._digits
        elif tag in _NUMBER_STYLES:
            self._number = None


def _digits(number: Attributes) -> list[str]:
    """Return a placeholder for each digit before the point, and then the rest of the code."""
    zeros = min(int(number.get("number:min-integer-digits", 1)), _MAX_DIGITS)
    blanks = min(int(number.get("loext:max-blank-integer-digits", 0)), zeros)
    is_plain = number.get("number:grouping") != "true"
    is_whole = number.get("number:decimal-places", "0") == "0"
    factor = float(number.get("number:display-factor", 1))
    scale = "" if factor == 1 else "," if factor < 1e6 else ",,"
    rest = ("" if is_plain and is_whole else ".#") + scale
    return [*("?" * blanks + "0" * (zeros - blanks) or "#"), rest]
