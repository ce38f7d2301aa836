"""What text that is not a number may be: a heading with a meaning, a remark, or mathematics."""

import re
from collections.abc import Container, Iterable, Sequence

from .._base.errors import InputError
from .spelling import is_placeholder

_ROLES = {
    "row": "row rows rowid unnamed0",
    "index": "n k m i j index idx order power exponent term nr no",
    "time": "t time times tau τ timeslice x0a euclideantime imaginarytime",
    "frequency": "nu ν nun νn inu iν omega ω omegan ωn iomega iomegan iω iωn w wn iw iwn freq frequency "
    "frequencies matsubarafrequency",
    "sample": "sample config configs cfg cfgs icfg conf cnfg configuration traj trajectory bin replica",
    "sigma": "sigma sigmas σ err error errors std sd sdev stdev stddev stderr standarddeviation "
    "standarderror uncertainty unc sigman sigmaa sigmaan dan sem",
    "bound": "bound bounds eps epsilon ε",
    "value": "value values a an c cn ct mu mun μ μn coefficient coefficients coeff coeffs moment moments "
    "data mean correlator corr series samples",
}
_PARTS = {"re": "real", "real": "real", "im": "imaginary", "imag": "imaginary", "imaginary": "imaginary"}
_BY_NAME = {name: role for role, names in _ROLES.items() for name in names.split()} | _PARTS
AXES, NOISES = ("index", "time"), ("sigma", "bound")
# They may open every row, and have no heading. R prints the last.
BULLETS = ("*", "-", "[1]")
_ERROR_WORDS = {*_ROLES["sigma"].split(), "errs", "stat", "sys", "syst", "noise"}
# Such a column is about the noise, but is no standard deviation in the values' units.
_NOT_ABSOLUTE = re.compile(r"%|\^2|\*\*2|\b(rel|relative|percent|pct|var|variance|ppm)\b", re.I)
_NOT_SIGMA = {"signal", "frac", "fractional", "sq", "squared", "inv", "inverse", "log", "ratio", "weight"}
# The same, as it may stand anywhere in a line of prose.
NO_SIGMA = re.compile(
    r"\b(rel|relative|fractional|percent\w*|squared|inverse)\W*(stat\w*\W*)?(err|unc|sig|std|stand|noise)"
    r"|\bvariances?\b(?! red)|\bsnr\b|signal.to.noise|\b[dδ](\w+)/\4\b|(?<!spectral )\bweights?\W*$|[(\[]%"
    r"|\b1 ?/ ?(sig|σ|err)|\b(sigma|σ|err|error|chi)(\^2|[ _-]?squared)",
    re.I,
)
_TWINS = ("real", "imag"), ("re", "im"), ("r", "i"), ("'", "''"), ("1", "2")
_WORD = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|[0-9]+|[^\W_]")
_NUMBERED = re.compile(r"\D{0,12}?([0-9]{1,9}(?:\.[0-9]{1,20}(?:[eE][-+][0-9]{1,3})?)?)[\])}]?:?")

_CONSTANTS = r"pi|π|I|E|ζ|γ|euler|eulergamma|catalan|goldenratio|degree|deg|(?:zeta|z|ln|log|sqrt|pi)_?[0-9]+"
_FUNCTIONS = r"sqrt|√|log|ln|exp|zeta|gamma|polylog|li|sin|cos|tan|atan|arctan|frac|rational|float|binomial"
_FACTORS = (
    r"alphas?|beta|delta|eps|epsilon|lambda|mu|nu|tau|omega|sigma|theta|phi|rho|eta|kappa|times|over|plus|"
    r"minus|div|mod|squared|cubed|percent|pct|ppm|ppb|hundred|thousand|million|billion|trillion|mio|mrd"
)
_MATHEMATICAL = re.compile(rf"{_CONSTANTS}|{_FUNCTIONS}|{_FACTORS}", re.I)
_KNOWN_NAME = re.compile(rf"(?i:{_CONSTANTS.replace('I|E|', '')}|{_FUNCTIONS})|[IE]")
_SHORT_WORD = re.compile("ok|lo|to|of|in|by|is|it|no|at|we|my|or|on|if|eq", re.I)
_NAME = re.compile(r"[^\W\d]\w*|√")
_OPENING_WORD = re.compile(
    r"""(?:[(\["']|--+ ?|<[-=]+ ?|[-=]+> ?|[-—:] )?([^\W\d_][^\W_]*)(?![\w(\[]| ?[*/^])"""
)
_DATE = re.compile(r"<(date|time) .*>|[0-9]{1,4}([-./])[0-9]{1,2}\2[0-9]{1,4}.*|[0-9]{1,2}:[0-9]{2}.*")
# What a spreadsheet makes of 1/3 and 1/30.
_MONTH = re.compile("jan|feb|mar|mrz|apr|ma[iy]|jun|jul|aug|sep|o[ck]t|nov|de[cz]", re.I)
_DAY = re.compile(rf"[0-9]{{1,2}}[-. ]+({_MONTH.pattern})|({_MONTH.pattern})[- ][0-9]{{2}}", re.I)
_UNIT = re.compile(r"[pnuµmkMGT]?(eV|Hz|V|s)")
_ONE_UNIT = r"(?:[fpnuµμmckMGT]?(?:eV|Hz|Pa|Ry|Ha|°C|[VsmKAgJWTNbÅΩ])|a\.?u\.?)(?:\^-?[0-9]+)?"
_ANY_UNIT = re.compile(rf"[(\[][^,]*[)\]]|[-%]|(?:1/)?{_ONE_UNIT}(?:[/*·]{_ONE_UNIT})*")


def simplified(heading: str) -> str:
    return re.sub(r"[\W_]", "", heading.casefold())


def role(heading: str) -> str | None:
    """One of the keys of `_ROLES`, if the heading is a usual one. A unit in brackets is passed over."""
    found = _BY_NAME.get(simplified(heading)) or _BY_NAME.get(simplified(re.split(r"[(\[]", heading)[0]))
    return "other" if found in NOISES and _NOT_ABSOLUTE.search(heading) else found


def roles(headings: Sequence[str], refuted: Container[int] = ()) -> list[str | None]:
    """The same, and also headings of several words, such as `a_err`, `dC` beside `C`, or `Im G`."""
    names = {simplified(one) for j, one in enumerate(headings) if role(one) not in AXES or j in refuted} - {
        ""
    }
    # Unless other columns are the parts, `Re Sigma` is a self-energy.
    has_parts = any(part(heading) and not _ERROR_WORDS & said_in(heading) for heading in headings)

    def of(heading: str) -> str | None:
        said, others, over = said_in(heading), names - {simplified(heading)}, heading.partition("/")[2]
        noisy = said & _ERROR_WORDS - (set() if has_parts or not part(heading) else {"sigma", "σ"})
        other = _NOT_ABSOLUTE.search(f"{heading} {' '.join(said)}") or NO_SIGMA.search(heading)
        if not (noisy or role(heading) in NOISES or subject(heading) in others):
            return role(heading) or part(heading) or ("other" if other else None)
        # `2 sigma` and `sigma2` are a multiple and a square, unless a column is numbered so.
        scaled = subject(heading) in {"2", "3"} - {name[-1] for name in others}
        relative = simplified(over) in names or role(over) == "value" or (said - names) & _NOT_SIGMA
        return "other" if other or scaled or relative else role(heading) or "sigma"

    found = [None if j in refuted else of(heading) for j, heading in enumerate(headings)]
    # With nothing else to be the values, `sigma_tot` is no noise.
    has_values = any(
        name and kind not in (*AXES, "sigma") for name, kind in zip(headings, found, strict=True)
    )
    return found if has_values else list(map(role, headings))


def said_in(heading: str) -> set[str]:
    return {word.casefold() for word in _WORD.findall(heading)}


def parts(text: str) -> list[str]:
    """The parts of a complex number that the text names, in its order. Imaginary time is none."""
    said = _WORD.findall(re.sub(r"(?i)\w+[ _-](time|freq|axis)", "", text))
    return [_PARTS[word] for word in map(str.casefold, said) if word in _PARTS]


def part(heading: str) -> str | None:
    return min(found) if len(found := set(parts(heading))) == 1 else None


def is_pair(real: str, imaginary: str) -> bool:
    """Such as `Re G` and `Im G`, or `Gr` and `Gi`."""
    one, other = real.casefold()[:50], imaginary.casefold()[:50]
    twins = (one[:i] + one[i:].replace(*twin, 1) for twin in _TWINS for i in range(len(one)))
    return (part(real), part(imaginary)) == ("real", "imaginary") or (one != other and other in twins)


def is_mute(heading: str) -> bool:
    """Whether there is no heading, or one that a program gave for lack of any."""
    return re.fullmatch(r"(?i)((v|x|f|var|col|column|field|unnamed:)?[ _]?[0-9]+)?", heading) is not None


def is_sentence(text: str) -> bool:
    opens = re.match(r"[A-Z][a-z-]{2,} (?!time|freq)[a-z]{2}|[*0-9]+[ -]", text)
    return bool(opens or re.search(r"=| (is|are|at|by|from|series|moments|dependen\w+) ", text))


def is_unit(text: str) -> bool:
    return _ANY_UNIT.fullmatch(text) is not None


def subject(heading: str) -> str:
    """The heading of the column whose noise this one would be."""
    words = [
        word for word in _WORD.findall(heading) if word.casefold() not in {*_ERROR_WORDS, "cov", "covariance"}
    ]
    return re.sub(r"^(delta|d|δ)", "", simplified("".join(words)))


def hints_at_noise(heading: str) -> bool:
    """Headings that do not settle it, but tip the balance for a small column after the values."""
    pattern = r"[esu±]|\+/?-|[dδe][^\W_]?|dev|(delta|err|fehler|abw|unsich|incert|tol|accur|prec)[\w .]*"
    return re.fullmatch(rf"({pattern}) ?([(\[][^%]*)?", heading.casefold()) is not None


def heading_numbers(headings: Sequence[str]) -> list[str] | None:
    """The numbers in headings such as 3, a3, a[3] or t=0.5, if they all have one."""
    matches = [_NUMBERED.fullmatch(heading) for heading in headings]
    return [match[1] for match in matches if match] if all(matches) else None


def pattern_of(title: str) -> str:
    """What the titles of like things share: `cfg 100` and `cfg 110` have one pattern."""
    return re.sub(r"[-+]?[0-9][-+.0-9e]*", "0", " ".join(title.split()))


def is_date(cell: str) -> bool:
    return _DATE.fullmatch(cell) is not None


def is_long_date(text: str) -> bool:
    return bool(re.fullmatch(rf"(?i)({_MONTH.pattern})[a-z.]* [0-9]{{1,2}},? [0-9]{{4}}", text))


def is_formula(text: str) -> bool:
    """Whether the text could be a value that was never evaluated, as `Pi/4`, `log(2)` or `x^2/3` is."""
    names = _NAME.findall(text)
    if names and all(map(_KNOWN_NAME.fullmatch, names)):
        return any(map(str.isdigit, text)) or bool(re.fullmatch(rf"\W*(?!E$)({_CONSTANTS})\W*", text, re.I))
    symbols = all(len(name) < 3 or _MATHEMATICAL.fullmatch(name) for name in names)
    return symbols and re.search(r"[/*^] ?\(?[0-9]|[0-9]\)? ?[/*^]", text) is not None


def could_be_value(cell: str) -> bool:
    """Whether a cell that is no number may have been meant as one."""
    if is_date(cell):
        return is_placeholder(cell)
    digits = sum(character in "0123456789.,+-" for character in cell)
    opens = re.match(r"[-+~<>≈$(]*([0-9]*[.,][0-9]|[0-9]+[^\w\s-]|[0-9]+\w?$)", cell)
    mistyped = opens or (2 * digits > len(cell) and any(map(str.isdigit, cell)))
    return bool(mistyped or is_placeholder(cell) or _DAY.fullmatch(cell) or is_formula(cell))


def check_units(texts: Iterable[str]) -> None:
    """A unit after the values is a label only if they all have the same one."""
    units = sorted(set(filter(_UNIT.fullmatch, texts)) - {"V", "s"})
    if len(units) > 1:
        raise InputError(f"the values are in both {units[0]} and {units[1]}, and units are never converted")


def is_remark(text: str) -> bool:
    """Whether text after a number is prose. It must open with a word that could not be a factor."""
    if (opening := _OPENING_WORD.match(text)) is None or _MONTH.fullmatch(text):
        return False
    if (word := opening[1]).casefold() in ("a", "i", "e"):
        # "a guess", "i.e. the first"
        return re.match(r"[^\W\d_]\.[^\W\d_]|a [a-z]{3}", text[opening.start(1) :]) is not None
    is_word = sum(map(str.isalpha, word)) > 2 or _SHORT_WORD.fullmatch(word)
    return bool(is_word) and not _MATHEMATICAL.fullmatch(word)
