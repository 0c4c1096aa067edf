"""`QueryResult`, which the Python API returns for a query."""

from typing import TYPE_CHECKING, Any

import pyoxigraph as ox
import rdflib
from rdflib.query import Result

from cdc_ld.model.errors import CdcLdError
from cdc_ld.model.vocabulary import XSD
from cdc_ld.sparql.evaluate import Evaluation
from cdc_ld.xpath.values import parse

if TYPE_CHECKING:
    import pandas

_NUMBERS = {XSD.integer, XSD.decimal, XSD.float, XSD.double}


class QueryResult(Result):
    """The result of a query. It is an rdflib `Result`, and can also be a data frame.

    Attributes:
        engine: The engine that answered: "duckdb" or "oxigraph".
        fallback: Why the columnar engine did not answer, or "" if it did.
        warnings: Messages about likely mistakes in the query, such as a mistyped term.
    """

    engine: str
    fallback: str
    warnings: tuple[str, ...]

    def to_pandas(self) -> "pandas.DataFrame":
        """Return the rows of a SELECT query as a data frame, with a column for each variable.

        Returns:
            A frame in which an unbound value is missing. A column of integers has the dtype Int64,
                and one of other numbers float64. Dates and dateTimes are datetime64, which is in
                UTC if any value has a zone. Durations of days and time are timedelta64, booleans
                are boolean, and anything else, such as an id or an IRI, is text.

        Raises:
            CdcLdError: pandas is not installed, or the query was no SELECT.
        """
        try:
            import pandas
        except ImportError:
            raise CdcLdError("A data frame needs pandas. Run `pip install pandas`.") from None
        if self.vars is None:
            raise CdcLdError("Only the result of a SELECT query can be a data frame.")
        columns = {str(v): _series([row.get(v) for row in self.bindings]) for v in self.vars}
        return pandas.DataFrame(columns)


def _series(terms: list[Any]) -> "pandas.Series[Any]":
    import pandas

    datatypes = {str(getattr(term, "datatype", None)) for term in terms if term is not None}
    texts = pandas.Series([None if term is None else str(term) for term in terms], dtype="string")

    def converted(convert: Any, dtype: str) -> "pandas.Series[Any]":
        values = (term if term is None else parse(str(term), str(term.datatype)) for term in terms)
        return pandas.Series([v if v is None else convert(v) for v in values], dtype=dtype)

    if datatypes == {XSD.integer} and all(len(term or "") < 19 for term in texts.dropna()):
        return converted(int, "Int64")
    if datatypes and datatypes <= _NUMBERS:
        return pandas.Series([None if t is None else float(str(t)) for t in terms], dtype="float64")
    if datatypes == {XSD.boolean}:
        return converted(bool, "boolean")
    if datatypes == {XSD.date}:
        return converted(lambda moment: moment.day, "datetime64[us]")
    if datatypes == {XSD.dayTimeDuration}:
        return converted(lambda duration: int(duration.seconds * 10**6), "timedelta64[us]")
    if datatypes == {XSD.dateTime}:
        has_zone = bool(texts.str.contains(r"(?:Z|[+-]\d\d:\d\d)$").any())
        return pandas.to_datetime(texts, format="ISO8601", utc=has_zone)
    return texts


def query_result(done: Evaluation) -> QueryResult:
    """Read a query's whole result into rdflib's terms."""
    known: dict[Any, Any] = {}  # rdflib is slow to make a term, and most terms repeat

    def converted(term: Any) -> Any:
        if term not in known:
            known[term] = _rdflib_term(term)
        return known[term]

    found = done.result
    if isinstance(found, ox.QueryBoolean):
        result = QueryResult("ASK")
        result.askAnswer = bool(found)
    elif isinstance(found, ox.QuerySolutions):
        result = QueryResult("SELECT")
        result.vars = names = [rdflib.Variable(variable.value) for variable in found.variables]
        result.bindings = [
            {name: converted(t) for name, t in zip(names, row, strict=True) if t is not None}
            for row in found
        ]
    else:
        result = QueryResult("CONSTRUCT")
        result.graph = rdflib.Graph()
        for subject, predicate, target in found:
            result.graph.add((converted(subject), converted(predicate), converted(target)))
    result.engine, result.fallback, result.warnings = done.engine, done.fallback, done.warnings
    return result


def _rdflib_term(term: Any) -> Any:
    if isinstance(term, ox.NamedNode):
        return rdflib.URIRef(term.value)
    if isinstance(term, ox.BlankNode):
        return rdflib.BNode(term.value)
    if not isinstance(term, ox.Literal):
        raise CdcLdError("The result has a triple term, which rdflib cannot hold.")
    if term.language or term.datatype.value == XSD.string:
        return rdflib.Literal(term.value, lang=term.language)
    return rdflib.Literal(term.value, datatype=term.datatype.value)
