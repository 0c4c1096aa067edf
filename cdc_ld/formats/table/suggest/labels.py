"""The headers of the columns that are not figures: hospitals, dates, measures and wards.

Each pattern is for a header as `words.squashed` gives it.
"""

import re

from cdc_ld.formats.table.suggest.words import squashed

_HOSPITAL = (
    r"(reporting|nhs|health(care)?|acute)?(hospital|hosp|facility|facil|fac|provider|prvdr|site|"
    r"trust|org|organi[sz]ation|institution|establishment|campus|hopital|installation|"
    r"etablissement|establecimiento|estabelecimento|centro|ipress|krankenhaus|standort|ospedale)"
    r"{1,2}"
)
_NUMBER = "(id|identifier|code|cd|no|nr|num|nbr|number|key|codigo|cod|numero)"

NAME = re.compile(rf"{_HOSPITAL}(name|nm|title|desc)?|(nameof(the)?|nom(bre|e)?(del?)?){_HOSPITAL}")
VAGUE_NAME = re.compile(r"(location|entity|place|short|display|dba)?(name)?|nom|nombre(corto)?")
PARENT = re.compile(r"system|network|parent|owner|operator|group|region|district|board|authority")

SCHEME_IDS = {
    "nhsn": re.compile(rf"({_HOSPITAL})?nhsn(org|facility)?{_NUMBER}?|orgid"),
    "ccn hhs": re.compile(r"hospitalpk"),
    "ccn": re.compile(
        rf"({_HOSPITAL})?(cms)?(ccn|(cms|medicare)(certification|provider)?{_NUMBER}(ccn)?)"
        rf"{_NUMBER}?"
    ),
    "nypfi": re.compile(rf"({_HOSPITAL})?pfi{_NUMBER}?"),
    "npi": re.compile(rf"({_HOSPITAL})?npi{_NUMBER}?|nationalprovideridentifier"),
    "": re.compile(r"(cvd)?(facility|hospital)(id|identifier)"),
    "local": re.compile(
        rf"(state)?{_HOSPITAL}\d*{_NUMBER}|{_NUMBER}(del?)?{_HOSPITAL}|"
        rf"(state|{_HOSPITAL})?(licen[cs]e|lic|permit){_NUMBER}?|(no)?permis({_HOSPITAL})?|"
        rf"(file|aha|ahca|oshpd|hcai|thcic|ods|hifld|master){_NUMBER}|ods|cnes|finess|clues"
    ),
}
"""The headers of hospitals' ids, by their scheme, with the most useful first."""
VAGUE_ID = re.compile(rf"(location)?{_NUMBER}")
AREA = re.compile(
    r"(county|state|province|region|country|district|zone|area|jurisdiction|tsa|hrr|phu|"
    r"provincia|municipio|comuna|departamento|departement)(name|code)?|.*fips.*"
)

_OWN = rf"(cvd)?({_HOSPITAL}|hq|physical)?"
DETAILS = {
    field: re.compile(f"{_OWN}({pattern})")
    for field, pattern in {
        "facilityStreet": r"street|(street)?address(line)?1?|adresse|direccion",
        "facilityCity": r"city(town|name)?|town|ville|ciudad",
        "facilityCounty": r"county(name|parish)?",
        "facilityState": r"state(name|code|abbr|abbreviation)?",
        "facilityZip": r"zip(code)?",
        "facilityPhone": r"(tele)?phone(no|number)?",
        "facilityWebsite": r"website",
        "facilityLatitude": r"lat(itude?)?",
        "facilityLongitude": r"lon(g|gitude?)?|lng",
    }.items()
}

DATE = re.compile(
    r"date|day|asof|fecha|^(dt|jour|dia|datum|data|period|night)$|"
    r"^(report(ing|ed)?|rpt|census|collect(ion|ed)?|obs|status|snapshot)(dt|dttm|ts|time|on|at)$"
)
WEEK = re.compile(r"week|^wk|semaine|semana")
WEEK_END = re.compile(r"(week|wk)end|end(of|ing)?(the)?week|fin(de)?(la)?sema|semaineseterminant")
FILED = re.compile(
    r"updat|modif|edit|creat|load|extract|submit|publish|"
    r"refresh|scrap|retriev|stamp|filed|filing|receiv|entered|entry|print|posted|rundate|"
    r"miseajour|saisie|actualiza|registro|carga|publica"
)
LONG_PERIOD = re.compile(
    r"^((report(ing)?|fiscal|financial|calendar)?(year|quarter|month|week)"
    r"(start|end|of|no|name|$)|fy$|(annee|trimestre|mois|ano|anio|mes)$)"
)
_SPAN = "(report(ing)?|fiscal|financial)?(fy|period|year|quarter|month)?(date)?"
SPAN_START = re.compile(rf"{_SPAN}(start|begin|bgn|from)(date|dt)?|(date|fecha)(de)?(debut|inicio)")
SPAN_END = re.compile(rf"{_SPAN}(end|to)(date|dt)?|(date|fecha)(de)?fin")
OTHER_DATE = re.compile(
    r"open|clos|birth|licen|expir|certif|effective|found|establish|inspect|survey|approv|"
    r"month|quarter|year|fiscal|^fy|val(id)?date|source"
)

MEASURE = re.compile(
    r"(measure|metric|indicator|variable|statistic|item|attribute|parameter|field|series|key|"
    r"data|dataelement|indicateur|mesure|indicador|medida|serie)s?(name|type|label|description)?"
)
VALUE = re.compile(
    r"(measure|metric|indicator|data|obs|reported)?(value|val|count|number|result|figure)s?|"
    r"n|amount|quantity|qty|total|valeur|valor|cantidad"
)
WARD = re.compile(
    r"(hospital|nursing|inpatient)?(ward|unit|department|dept|floor|service(line)?|special[i]?ty|"
    r"division)(name|type|code|id|desc|description)?|(bed|care|accommodation)(capacity)?"
    r"(type|category|class|level|group)(name)?|(type|level)of(beds?|care|unit)|"
    r"unite(desoins)?|typedelits?|servicio|sala|unidad|tipo(de)?camas?"
)


def is_known(header: str) -> bool:
    """Return whether a header is one that names a hospital, a date, a measure or a ward."""
    key = squashed(header)
    whole = (NAME, VAGUE_NAME, VAGUE_ID, AREA, MEASURE, VALUE, WARD)
    patterns = (*whole, *SCHEME_IDS.values(), *DETAILS.values())
    is_date = len(key) < 20 and not any(map(str.isdigit, key)) and DATE.search(key)
    return bool(key and (is_date or WEEK.match(key) or any(p.fullmatch(key) for p in patterns)))
