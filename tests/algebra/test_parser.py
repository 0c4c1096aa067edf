"""The parser on what the W3C's tests leave out: errors, limits, extensions and random text."""

import doctest
import random
import re

import pyoxigraph as ox
import pytest

import cdc_ld.algebra
from cdc_ld.algebra.names import QUERY_PREFIXES
from cdc_ld.algebra.parser import ParseError, TooDeepError, parse
from cdc_ld.algebra.serializer import serialize
from cdc_ld.sparql.rewriting import on_oxigraph
from tests.columnar.generator.queries import Generator
from tests.support import BASE


def parsed(text, **options):
    return parse(text, f"{BASE}/", QUERY_PREFIXES, **options)


def cells(text):
    return [term and term.value for row in on_oxigraph(ox.Store(), parsed(text)) for term in row]


def test_the_packages_example_runs():
    assert doctest.testmod(cdc_ld.algebra) == (0, 3)


@pytest.mark.parametrize(
    ("expression", "value"),
    [
        ("10 - 2 - 3", "5"),
        ("10 -2 * 3", "4"),
        ("8 / 4 / 2", "1"),
        ("- - 1", "1"),
        ("!false && false || TRUE", "true"),
        ("1<2&&2>1", "true"),
        ("1<=2&&2>=3", "false"),
        ("1 NOT IN (2, 3)", "true"),
        ("'''it's''' = \"it\\u0027s\"", "true"),
        ("<hospitals/../a>", f"{BASE}/a"),
        ("schema:a.b\\.c", "http://schema.org/a.b.c"),
        ("OBJECT(<<( <urn:s> <urn:p> 7 )>>)", "7"),
        ("LANGDIR('a'@ar--rtl)", "rtl"),
    ],
)
def test_an_expression_is_read_as_the_grammar_says(expression, value):
    assert cells(f"SELECT ({expression} AS ?x) {{}}") == [value]


@pytest.mark.parametrize(
    "text",
    [
        "VERSION '1.2' ASK { ?s ?p ?o ~ ?r {| ?a ?b |} . << ?s ?p 1 >> ?q <<( ?s a 1 )>> }",
        "SELECT*{VALUES?a{1}LATERAL{BIND(?a AS?b)}}LIMIT1",
        "PREFIX:<urn:> SELECTDISTINCT*{GRAPH:g{}}",
        "SELECT (ADJUST('2020-01-01'^^xsd:date, 'PT1H'^^xsd:dayTimeDuration) AS ?x) {}",
    ],
)
def test_oxigraphs_extensions_and_missing_spaces_are_accepted(text):
    assert type(on_oxigraph(ox.Store(), parsed(text))) is type(
        ox.Store().query(text, prefixes=QUERY_PREFIXES)
    )


@pytest.mark.parametrize(
    ("marked", "said"),
    [
        ("SELECT * { ?s ?p ?o ▶?a ?b ?c }", 'expected ".", ";" or "}", but found "?a"'),
        ("SELECT ▶COUNT(*) {}", '"(expression AS ?name)", but found "COUNT"'),
        ("SELECT * { ?s ?p ▶'open }", "a string that is not closed"),
        ("SELECT * { ?s ?p ?o ▶", "found the end of the query"),
        (
            "ASK { FILTER(REGEX(?a, ▶'\\d')) }",
            "\\d is not a valid escape. Write a backslash as two",
        ),
        ("ASK { FILTER(▶SUM(?a) > 1) }", "allowed only in SELECT, HAVING and ORDER BY"),
        ("ASK { FILTER(▶SUBSTR(?a)) }", "SUBSTR takes 2 or 3 arguments"),
        ("ASK { ?s ?p ?o ▶BIND(1 AS ?o) }", "BIND needs a new variable, not ?o"),
        ("SELECT ?s ▶?o { ?s ?p ?o } GROUP BY ?s", "Add it to GROUP BY"),
        ("ASK { _:a ?p 1 { ▶_:a ?p 2 } }", "already used in another pattern"),
    ],
)
def test_an_error_says_where_and_what(marked, said):
    with pytest.raises(ParseError, match=re.escape(said)) as raised:
        parsed(marked.replace("▶", ""))
    assert raised.value.position == marked.index("▶")


NESTINGS = {
    "groups": lambda n: "ASK " + "{" * n + "}" * n,
    "optionals": lambda n: "ASK {" + "OPTIONAL {" * (n - 1) + "}" * n,
    "calls": lambda n: "ASK { FILTER(" + "ABS(1 + " * (n - 2) + "1" + ")" * (n - 1) + "}",
    "tests": lambda n: "ASK { FILTER(" + "IF(0 < " * (n - 2) + "1" + ", 1, 0)" * (n - 2) + ")}",
    "signs": lambda n: "ASK { FILTER(" + "- " * (n - 1) + "1) }",
    "negations": lambda n: "ASK { FILTER(" + "!(" * (n - 2) + "true" + ")" * (n - 1) + "}",
    "paths": lambda n: "ASK { OPTIONAL { ?s " + "(a/" * (n - 2) + "a" + ")" * (n - 2) + " ?o }}",
}


@pytest.mark.parametrize("nesting", NESTINGS)
def test_a_query_runs_at_the_limit_of_depth_and_is_refused_beyond_it(nesting):
    assert on_oxigraph(ox.Store(), parsed(NESTINGS[nesting](200)))
    for depth in (201, 100_000):
        with pytest.raises(TooDeepError):
            parsed(NESTINGS[nesting](depth))


def test_a_long_chain_is_not_deep():
    assert cells(f"SELECT (0 {'+ 3 - 1 ' * 5000} AS ?x) {{}}") == ["10000"]


def mutated(text, rng):
    tokens = re.findall(r"\w+|\s+|.", text)
    for _ in range(rng.choice([1, 1, 2, 4])):
        place = rng.randrange(len(tokens))
        odd = rng.choice(
            ["\\", "é", "\0", "\ud800", "<", "#", "'", "_:", "@", ".", "%", "9" * 5000]
        )
        tokens[place : place + rng.randrange(3)] = rng.choice([[], [rng.choice(tokens)], [odd]])
    return "".join(tokens)


@pytest.mark.parametrize("seed", [0, *(pytest.param(n, marks=pytest.mark.slow) for n in (1, 2, 3))])
def test_random_changes_to_a_query_give_a_query_that_runs_or_a_parse_error(seed):
    rng = random.Random(seed)
    generator, accepted = Generator(rng), 0
    for text in (mutated(query, rng) for _ in range(150) for query in [generator.query().text] * 8):
        try:
            query = parsed(text)
        except ParseError as error:
            assert 0 <= error.position <= len(text), text
            continue
        accepted += 1
        assert parsed(serialize(query)).select.projection == query.select.projection, text
        try:
            on_oxigraph(ox.Store(), query)
        except RuntimeError as error:
            assert "is not supported" in str(error), text
    assert 50 < accepted < 600
