"""Any text as LaTeX that pdflatex compiles with no package."""

import unicodedata

_SIGNS = {
    **{sign: f"\\{sign}" for sign in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    # After the \\ that ends a row, these would be read as its arguments.
    "[": "{[}",
    "*": "{*}",
}
_MATH = {
    "PLUS-MINUS SIGN": r"\pm",
    "MINUS SIGN": "-",
    "MULTIPLICATION SIGN": r"\times",
    "LESS-THAN OR EQUAL TO": r"\leq",
    "GREATER-THAN OR EQUAL TO": r"\geq",
    "INFINITY": r"\infty",
    "MICRO SIGN": r"\mu",
    "INCREMENT": r"\Delta",
    "GREEK SMALL LETTER FINAL SIGMA": r"\varsigma",
    "GREEK SMALL LETTER OMICRON": "o",
}
# TeX has no command for a capital that looks like a Latin one.
_LATIN_CAPITALS = {
    **{name: name[0] for name in ("ALPHA", "BETA", "EPSILON", "ZETA", "IOTA", "KAPPA")},
    **{name: name[0] for name in ("MU", "NU", "OMICRON", "TAU")},
    **{"ETA": "H", "RHO": "P", "CHI": "X"},
}
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
        "`'^~=u.\"rHvc",
        strict=True,
    )
)
# LaTeX reads these as they are.
_KNOWN = "ßæÆœŒøØłŁ£€¥°§\u00a0\u0131\u2013\u2014\u2018\u2019\u201c\u201d"


def escape_latex(text: str) -> str:
    return "".join(map(_escaped, unicodedata.normalize("NFC", text)))


def _escaped(letter: str) -> str:
    if letter.isascii() or letter in _KNOWN:
        return _SIGNS.get(letter, letter)
    if math := _math(letter):
        return f"${math}$"
    base, *marks = list(unicodedata.normalize("NFD", letter))
    if base.isascii() and base.isalpha() and all(mark in _ACCENTS for mark in marks):
        for mark in marks:
            base = f"\\{_ACCENTS[mark]}{{{base}}}"
        return base
    # XeLaTeX and LuaLaTeX set the letter. pdflatex has no font for it, and shows its code.
    return rf"\ifdefined\Umathchar {letter}\else(U+{ord(letter):04X})\fi{{}}"


def _math(letter: str) -> str | None:
    name = unicodedata.name(letter, "")
    if name in _MATH:
        return _MATH[name]
    if "\u0391" <= letter <= "\u03a9" or "\u03b1" <= letter <= "\u03c9":
        word = name.rpartition(" ")[2].replace("LAMDA", "LAMBDA")
        if letter.islower():
            return f"\\{word.lower()}"
        if word:
            latin = _LATIN_CAPITALS.get(word)
            return rf"\mathrm{{{latin}}}" if latin else f"\\{word.title()}"
    if name.startswith(("SUBSCRIPT", "SUPERSCRIPT")) and letter.isdigit():
        return f"{'_' if name.startswith('SUB') else '^'}{unicodedata.digit(letter)}"
    return None
