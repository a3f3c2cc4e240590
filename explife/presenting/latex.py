"""Converting a user's text to LaTeX that pdflatex compiles with no package.

pylatexenc converts the characters in `CONVERTIBLE`, whose macros need no package. Other characters,
such as Cyrillic, are left unchanged and may need XeLaTeX or LuaLaTeX. `needing_xelatex` lists them.
"""

import re
import unicodedata

from pylatexenc.latexencode import UnicodeToLatexEncoder

from explife.presenting.text import printable

_GREEK = "Α-ΡΣ-Ωα-ωϑϕϖϱϵ"  # noqa: RUF001
# Latin-1, Latin Extended-A, Greek, punctuation and the common signs. A test compiles each of them.
CONVERTIBLE = re.compile(
    f"[ -~¡-¬®-ňŊ-žȘ-ț{_GREEK}‐‒-‖‘-‚“-„†-•…‰′″‹›€℃℉ℏℓ№™←-↔↦⇐⇒⇔∀∂∃∆∇∈∉∏∑−∓∗∘∙√∝∞∠∣∥∧-∫∼≃≅≈≠≡≤≥≪≫⊂⊃⊆⊇⊕⊗⊥⋅⋯⟨⟩]"  # noqa: RUF001, E501
)
_OVERRIDES = {
    # At the start of a row, these would be read as options of the line break before it.
    **{char: f"{{{char}}}" for char in "[]*"},
    # LaTeX's default font prints other signs for these.
    **{"`": r"\textasciigrave{}", '"': r"\texttt{\char34}", "|": "$|$"},
    # Unlike x-bar, y-bar is a single character in Unicode.
    **{"ȳ": r"$\bar{y}$", "Ȳ": r"$\bar{Y}$"},
}
# These are missing from LaTeX's default font encoding, and present in its T1 encoding.
_NEEDING_T1 = "ĄąĘęĮįŲųÐðĐđÞþŊŋ«»‹›‚„"  # noqa: RUF001
_MATH_ACCENTS = {
    "\u0302": "hat",
    "\u0303": "tilde",
    "\u0304": "bar",
    "\u0305": "bar",
    "\u0307": "dot",
}
# A token is a run of superscripts, a run of subscripts, a letter with a combining accent as in
# theta-hat, or any other single character.
_TOKEN = re.compile(
    f"([⁰¹²³⁴-ⁿⁱ]+)|([₀-₎ₐ-ₓₕ-ₜ]+)|([A-Za-z{_GREEK}])([{''.join(_MATH_ACCENTS)}])|."
)
_encode = UnicodeToLatexEncoder(
    replacement_latex_protection="braces-after-macro", unknown_char_warning=False
).unicode_to_latex


def latex_text(text: str) -> str:
    if re.fullmatch(r"-[\d.]+", text):
        return f"${text}$"
    text = _TOKEN.sub(_convert, printable(unicodedata.normalize("NFC", text)))
    # Two hyphens would join into a dash, and a hyphen after "=" is a minus sign.
    return re.sub("-(?=-)", "-{}", text).replace("= -", "= $-$")


def needing_xelatex(latex: str) -> str:
    """List the characters that `latex_text` left unconverted. pdflatex may fail on them."""
    return "".join(dict.fromkeys(CONVERTIBLE.sub("", latex.replace("\n", ""))))


def _convert(token: re.Match[str]) -> str:
    text, (raised, lowered, letter, accent) = token[0], token.groups()
    if raised or lowered:
        plain = unicodedata.normalize("NFKC", text).replace("\N{MINUS SIGN}", "-")
        return f"${'^' if raised else '_'}{{{plain}}}$"
    if accent:
        return rf"$\{_MATH_ACCENTS[accent]}{{{_encode(letter)}}}$"
    if text in _NEEDING_T1:
        return rf"{{\fontencoding{{T1}}\selectfont{_encode(text)}}}"
    return _OVERRIDES.get(text) or (_encode(text) if CONVERTIBLE.match(text) else text)
