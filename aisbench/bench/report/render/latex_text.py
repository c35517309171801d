"""A user's text in LaTeX, with no package. Every character compiles."""

import re
import unicodedata

from ....core.text import one_line

_TEXT = {char: f"\\{char}" for char in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",  # after a line break, these would be read as its arguments
    "*": "{*}",
    '"': r"\texttt{\char34}",
    "`": r"\`{}",
    "–": "--",
    "—": "---",
    "‘": "`",
    "’": "'",
    "“": "``",
    "”": "''",
}


def _pairs(text: str) -> dict[str, str]:
    return {word[0]: word[1:] for word in text.split()}


_NAMED = "†dag ‡ddag §S ¶P ßss æae ÆAE œoe ŒOE øo ØO łl ŁL ıi …dots"
_TEXT |= {char: f"\\{name}{{}}" for char, name in _pairs(_NAMED).items()}
_MATH = """
    αalpha βbeta γgamma δdelta εvarepsilon ϵepsilon ζzeta ηeta θtheta ϑvartheta ιiota κkappa λlambda
    μmu νnu ξxi πpi ϖvarpi ρrho ϱvarrho σsigma ςvarsigma τtau υupsilon φvarphi ϕphi χchi ψpsi ωomega
    ΓGamma ΔDelta ΘTheta ΛLambda ΞXi ΠPi ΣSigma ΥUpsilon ΦPhi ΨPsi ΩOmega ±pm ∓mp ×times ÷div ·cdot
    ⋅cdot ≤le ≥ge ≠ne ≈approx ≃simeq ≅cong ≡equiv ∼sim ∝propto ≪ll ≫gg ∞infty ∂partial ∇nabla ∑sum
    ∏prod ∫int √surd ∈in ∉notin ⊂subset ⊆subseteq ∪cup ∩cap ∅emptyset ∀forall ∃exists ¬neg ∧wedge
    ∨vee →rightarrow ←leftarrow ↔leftrightarrow ⇒Rightarrow ⇐Leftarrow ↑uparrow ↓downarrow ⊕oplus
    ⊗otimes ∘circ •bullet ⋆star ∗ast ⊥perp ‖Vert ⟨langle ⟩rangle ℓell ℏhbar ∆Delta
"""
_TEXT |= {char: f"$\\{name}$" for char, name in _pairs(_MATH).items()}
_TEXT |= {"−": "$-$", "°": r"$^\circ$", "′": "$'$"}
_TEXT |= _pairs("οo ΑA ΒB ΕE ΖZ ΗH ΙI ΚK ΜM ΝN ΟO ΡP ΤT ΧX")  # Greek, set as Latin
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307", "`'^~=u.", strict=True))
_ACCENTS |= dict(zip("\u0308\u030a\u030b\u030c\u0323\u0327", '"rHvdc', strict=True))
_MATH_ACCENTS = {"\u0302": "hat", "\u0303": "tilde", "\u0304": "bar", "\u0307": "dot"}
_CLUSTER = re.compile(r".[\u0300-\u036f]*", re.DOTALL)

_SYMBOLS = {"sigma": r"\sigma", "σ": r"\sigma", "T_a": "T_a", "N": "N", "K": "K", "T": "T"}
_DIGITS = r"-?\d+(?:\.\d+)?"
_SETTING = re.compile(
    rf"(?<![^\s(])({'|'.join(_SYMBOLS)})"
    rf"(?:=(?:({_DIGITS})(?:e(-?\d+))?|U\(({_DIGITS},{_DIGITS})\))|(?<=sigma)|(?<=T_a))(?![^\s,;.)])"
)


def _known(cluster: str) -> str | None:
    """The LaTeX of a character with its accents, if pdfLaTeX has it."""
    if cluster in _TEXT or cluster.isascii():
        return _TEXT.get(cluster, cluster)
    base, *accents = list(unicodedata.normalize("NFD", cluster))
    if len(accents) == 1 and base.isascii() and base.isalpha() and accents[0] in _ACCENTS:
        return f"\\{_ACCENTS[accents[0]]}{{{base}}}"
    if len(accents) == 1 and _TEXT.get(base, "").startswith("$") and accents[0] in _MATH_ACCENTS:
        return f"$\\{_MATH_ACCENTS[accents[0]]}{_TEXT[base][1:]}"
    plain = unicodedata.normalize("NFKC", cluster)
    parts = [None] if plain == cluster or accents else list(map(_known, _CLUSTER.findall(plain)))
    if None in parts:
        return None
    kind = unicodedata.decomposition(base).partition(" ")[0]
    around = {"<super>": r"\textsuperscript{%s}", "<sub>": r"\textsubscript{%s}"}.get(kind, "%s")
    return around % "".join(map(str, parts))


def _character(cluster: str) -> str:
    if (known := _known(cluster)) is not None:
        return known
    codes = "".join(f"U+{ord(char):04X}" for char in cluster)
    if not cluster.isprintable() or cluster[0].isascii() and not cluster[0].isalpha():
        return f"{{[{codes}]}}"
    return rf"\ifx\Umathchar\undefined{{[{codes}]}}\else{{{cluster}}}\fi{{}}"


def unknown_characters(text: str) -> list[str]:
    """Those that pdfLaTeX will show by their code. XeLaTeX and LuaLaTeX get them as they are."""
    return [c for c in dict.fromkeys(_CLUSTER.findall(one_line(text))) if _known(c) is None]


def escaped(text: str) -> str:
    apart = re.split(r"(?<=-)(?=-)", one_line(text))  # or two hyphens would become a dash
    return "{}".join("".join(map(_character, _CLUSTER.findall(part))) for part in apart)


def with_mathematics(text: str) -> str:
    """As `escaped`, with the papers' settings, such as sigma=2 and T_a, set as mathematics."""
    parts, at = [], 0
    for found in _SETTING.finditer(text):
        name, value, power, box = found.groups()
        rest = rf"{{\sim}}\mathcal{{U}}({box})" if box else f"{{=}}{value}" if value else ""
        rest += rf"{{\cdot}}10^{{{power}}}" if power else ""
        parts += [escaped(text[at : found.start()]), f"${_SYMBOLS[name]}{rest}$"]
        at = found.end()
    return "".join(parts) + escaped(text[at:])
