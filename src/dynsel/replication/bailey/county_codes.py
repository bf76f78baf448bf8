"""Places whose county codes were changed, or that one source may merge and another not.

docs/data.md gives the sources. These only propose matches, which the two files' rates must confirm.
"""

RELATED: dict[str, tuple[int, ...]] = {
    "La Paz and Yuma, AZ": (4012, 4027),
    "Miami-Dade, FL": (12025, 12086),
    "Muscogee and Columbus, GA": (13215, 13510),
    "Ste. Genevieve, MO": (29186, 29193),
    "Park and Yellowstone, MT": (30067, 30113),
    "Carson City (Ormsby), NV": (32025, 32510),
    "Cibola and Valencia, NM": (35006, 35061),
    "New York City": (36005, 36047, 36061, 36081, 36085),
    "Jackson and Washabaugh, SD": (46071, 46131),
    "Oglala Lakota (Shannon), SD": (46102, 46113),
    "Menominee, Oconto and Shawano, WI": (55078, 55083, 55115, 55901),
    # Virginia. A code from 51901 on is the Bureau of Economic Analysis's, for a combined area.
    "Albemarle and Charlottesville": (51003, 51540, 51901),
    "Alleghany, Clifton Forge and Covington": (51005, 51560, 51580, 51903),
    "Arlington and Alexandria": (51013, 51510),
    "Augusta, Staunton and Waynesboro": (51015, 51790, 51820, 51907),
    "Bedford": (51019, 51515, 51909),
    "Campbell and Lynchburg": (51031, 51680, 51911),
    "Carroll and Galax": (51035, 51640, 51913),
    "Chesterfield and Colonial Heights": (51041, 51570),
    "Dinwiddie, Colonial Heights and Petersburg": (51053, 51570, 51730, 51918),
    "Fairfax, Alexandria and Falls Church": (51059, 51510, 51600, 51610, 51919),
    "Frederick and Winchester": (51069, 51840, 51921),
    "Grayson and Galax": (51077, 51640),
    "Greensville and Emporia": (51081, 51595, 51923),
    "Halifax and South Boston": (51083, 51780),
    "Hampton (Elizabeth City)": (51055, 51650),
    "Henrico and Richmond": (51087, 51760),
    "Chesterfield and Richmond": (51041, 51760),
    "Henry and Martinsville": (51089, 51690, 51929),
    "James City and Williamsburg": (51095, 51830, 51931),
    "Montgomery and Radford": (51121, 51750, 51933),
    "Newport News (Warwick)": (51189, 51700),
    "Norfolk, Chesapeake and Portsmouth": (51129, 51550, 51710, 51740, 51785),
    "Pittsylvania and Danville": (51143, 51590, 51939),
    "Prince George, Hopewell and Petersburg": (51149, 51670, 51730, 51941),
    "Prince William, Manassas and Manassas Park": (51153, 51683, 51685, 51942),
    "Roanoke and Salem": (51161, 51770, 51775, 51944),
    "Rockbridge, Buena Vista and Lexington": (51163, 51530, 51678, 51945),
    "Rockingham and Harrisonburg": (51165, 51660, 51947),
    "Southampton and Franklin": (51175, 51620, 51949),
    "Spotsylvania and Fredericksburg": (51177, 51630, 51951),
    "Suffolk (Nansemond)": (51123, 51695, 51800),
    "Virginia Beach (Princess Anne)": (51151, 51810),
    "Norfolk and Princess Anne": (51151, 51710, 51810),
    "Washington and Bristol": (51191, 51520, 51953),
    "Wise and Norton": (51195, 51720, 51955),
    "York and Poquoson": (51199, 51735, 51958),
    # Places that Bailey and Goodman-Bacon merge in another county file, under the first code.
    # Fairfax city (51600) and Poquoson (51735) have since been parted from them.
    "Baltimore city and county, MD": (24510, 24005),
    "Arlington, Alexandria, Fairfax and Falls Church": (51013, 51510, 51059, 51610, 51600),
    "Prince George and its three cities": (51149, 51670, 51730, 51570),
    "Spotsylvania, Fredericksburg and Stafford": (51177, 51630, 51179),
    "York, James City and Williamsburg": (51199, 51095, 51830, 51735),
}

# The postal abbreviations in the order of the states' codes, from 1. A dash is a code not in use.
_STATES = (
    "AL AK - AZ AR CA - CO CT DE DC FL GA - HI ID IL IN IA KS KY LA ME MD MA MI MN MS MO MT NE NV "
    "NH NJ NM NY NC ND OH OK OR PA - RI SC SD TN TX UT VT VA - WA WV WI WY"
)
STATE_NAMES = {code: name for code, name in enumerate(_STATES.split(), start=1) if name != "-"}


def state_name(state: int) -> str:
    """Return a state's postal abbreviation, or else its code."""
    return STATE_NAMES.get(state, f"state {state}")


def place_of(code: int, *others: int) -> str:
    """Name the place that has this code and most of the others, or else return nothing."""
    names = [name for name, codes in RELATED.items() if code in codes]
    return max(names, key=lambda name: len(set(others) & set(RELATED[name])), default="")


def related_to(code: int) -> set[int]:
    """Return the other codes of every place that has this one."""
    return {other for codes in RELATED.values() if code in codes for other in codes} - {code}
