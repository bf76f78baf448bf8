"""Plain text as LaTeX, with commands for the signs that pdfLaTeX cannot read."""

import re
import unicodedata

from dynsel.errors import listing

_MATH = {
    "≥≧⩾": r"\geq",
    "≤≦⩽": r"\leq",
    "≠": r"\neq",
    "≈": r"\approx",
    "\N{TILDE OPERATOR}": r"\sim",
    "≡": r"\equiv",
    "≪": r"\ll",
    "≫": r"\gg",
    "−": "-",
    "∓": r"\mp",
    "⋅∙": r"\cdot",
    "\N{ASTERISK OPERATOR}": "*",
    "√": r"\surd",
    "∞": r"\infty",
    "∈": r"\in",
    "∩": r"\cap",
    "\N{UNION}": r"\cup",
    "∑": r"\Sigma",
    "∆": r"\Delta",
    "∂": r"\partial",
    "↔": r"\leftrightarrow",
    "⇒": r"\Rightarrow",
    "\N{PRIME}": "'",
    "″": "''",
    "⁺": "^+",
    "⁻": "^-",
    **{digit: f"_{number}" for number, digit in enumerate("₀₁₂₃₄₅₆₇₈₉")},
    **{digit: f"^{unicodedata.digit(digit)}" for digit in "⁰⁴⁵⁶⁷⁸⁹"},
}
_ESCAPES = str.maketrans(
    {char: "\\" + char for char in "&%$#_{}"}
    | {sign: f"${command}$" for signs, command in _MATH.items() for sign in signs}
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "–": "--",
        "\u2002": r"\enspace ",
        "\u2009": r"\,",
        "\u202f": r"\,",
        "\u200b": "",
        "\n": " ",
    }
)
# A Greek letter that stands alone is a symbol. A Greek word stays as it is, for XeLaTeX.
_SYMBOL = re.compile(r"(?<![Ά-ώ])[α-ξπρσ-ωΓΔΘΛΞΠΣΥΦΨΩ](?![Ά-ώ])")
# What pdfLaTeX cannot set with no package: some Latin letters, and most of what is beyond them.
_UNREADABLE = re.compile(
    "[«»ÐÞðþĄąĐđĘęĦħĮįĸĿŀŉŊŋŦŧŲų]|[^\t\n -~\xa0-žȘ-ț\u2010-\u2014\u2018\u2019“”†‡•…‰€№™←-↓]"
)


def escape(text: str) -> str:
    return _SYMBOL.sub(_greek, unicodedata.normalize("NFC", text).translate(_ESCAPES))


def engine_warnings(latex: str) -> list[str]:
    if not (letters := dict.fromkeys(_UNREADABLE.findall(latex))):
        return []
    return [
        f"The LaTeX table has {listing(letters, show=repr)}, which pdfLaTeX cannot set by default. "
        "Use XeLaTeX or LuaLaTeX with a font that has them, or change the labels."
    ]


def _greek(letter: re.Match[str]) -> str:
    name = unicodedata.name(letter[0]).split()[-1].lower().replace("lamda", "lambda")
    return f"$\\{name.title() if letter[0].isupper() else name}$"
