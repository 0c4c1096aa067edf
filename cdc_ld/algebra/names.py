"""The names that a query may use: built-in functions, extension functions and prefixes."""

from cdc_ld.model.vocabulary import PREFIXES

FN = "http://www.w3.org/2005/xpath-functions#"
MATH = "http://www.w3.org/2005/xpath-functions/math#"
AFN = "http://jena.apache.org/ARQ/function#"
AGG = "http://jena.apache.org/ARQ/function/aggregate#"

QUERY_PREFIXES = {**PREFIXES, "fn": FN, "math": MATH, "afn": AFN, "agg": AGG}
"""The prefixes that a query need not declare."""

ANY_NUMBER = 1 << 30
_BY_ARITY = {
    (0, 0): "RAND NOW UUID STRUUID",
    (0, 1): "BNODE",
    (0, ANY_NUMBER): "CONCAT COALESCE",
    (1, 1): """STR LANG DATATYPE BOUND IRI URI ABS CEIL FLOOR ROUND STRLEN UCASE LCASE
        ENCODE_FOR_URI YEAR MONTH DAY HOURS MINUTES SECONDS TIMEZONE TZ MD5 SHA1 SHA256 SHA384
        SHA512 ISIRI ISURI ISBLANK ISLITERAL ISNUMERIC
        LANGDIR HASLANG HASLANGDIR ISTRIPLE SUBJECT PREDICATE OBJECT""",
    (2, 2): """LANGMATCHES CONTAINS STRSTARTS STRENDS STRBEFORE STRAFTER STRLANG STRDT SAMETERM
        ADJUST""",
    (2, 3): "SUBSTR REGEX",
    (3, 3): "IF STRLANGDIR TRIPLE",
    (3, 4): "REPLACE",
}
BUILT_INS = {name: arity for arity, names in _BY_ARITY.items() for name in names.split()}
"""The least and the most arguments of each function of SPARQL 1.1 and 1.2, and of ADJUST."""

ROUNDINGS = ("ABS", "ROUND", "FLOOR", "CEIL")
COMPARISONS = ("=", "!=", "<", "<=", ">", ">=")
AGGREGATES = ("COUNT", "SUM", "AVG", "MIN", "MAX", "SAMPLE", "GROUP_CONCAT")

STATISTICS = {
    namespace + name: statistic
    for namespace in (AGG, AFN)
    for name, statistic in {
        "median": "median",
        **dict.fromkeys(("stdev", "stdev_samp"), "stddev_samp"),
        "stdev_pop": "stddev_pop",
        **dict.fromkeys(("variance", "var_samp"), "var_samp"),
        "var_pop": "var_pop",
    }.items()
}
"""SQL's name for each of Jena's aggregates, by its IRI."""

MATH_FUNCTIONS = {
    **{MATH + n: (n, 1) for n in "sqrt exp log log10 sin cos tan asin acos atan".split()},  # noqa: SIM905
    **{MATH + name: (name, 2) for name in ("pow", "atan2")},
    MATH + "pi": ("pi", 0),
    AFN + "pi": ("pi", 0),
    AFN + "sqrt": ("sqrt", 1),
}
"""The name and the number of arguments of each function on doubles, by its IRI."""

DAYS_FROM_DURATION = FN + "days-from-duration"
