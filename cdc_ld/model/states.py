"""US states and territories. The graph holds their two-letter postal codes."""

_NAMES = """
AL Alabama, AK Alaska, AS American Samoa, AZ Arizona, AR Arkansas, CA California, CO Colorado,
CT Connecticut, DE Delaware, DC District of Columbia, FL Florida, GA Georgia, GU Guam, HI Hawaii,
ID Idaho, IL Illinois, IN Indiana, IA Iowa, KS Kansas, KY Kentucky, LA Louisiana, ME Maine,
MD Maryland, MA Massachusetts, MI Michigan, MN Minnesota, MS Mississippi, MO Missouri, MT Montana,
NE Nebraska, NV Nevada, NH New Hampshire, NJ New Jersey, NM New Mexico, NY New York,
NC North Carolina, ND North Dakota, MP Northern Mariana Islands, OH Ohio, OK Oklahoma, OR Oregon,
PA Pennsylvania, PR Puerto Rico, RI Rhode Island, SC South Carolina, SD South Dakota, TN Tennessee,
TX Texas, UT Utah, VT Vermont, VI Virgin Islands, VA Virginia, WA Washington, WV West Virginia,
WI Wisconsin, WY Wyoming
"""

STATES = {entry.strip()[:2]: entry.strip()[3:] for entry in _NAMES.split(",")}
_CODES = {text.casefold(): code for code, name in STATES.items() for text in (code, name)}


def state_code(text: str) -> str:
    """Return a state's code, such as `NY` for "New York" or "ny". Other text is unchanged."""
    return _CODES.get(text.casefold(), text)
