"""What a column's name says of the p-values in it."""

import re

from jointnull.data.labels import folded

_P = "p(val|value)?s?"
_BARE = re.compile(_P)
_USUAL = re.compile(f"(raw|unadj|unadjusted|nominal)?{_P}(raw|nominal|wald|lrt|score|boltlmm|parametric)?|probt|unadj")
_LOG_OF_P = re.compile(f"(neg|negative|minus|m|n)?log(10)?{_P}")
_LOG = re.compile(f"{_LOG_OF_P.pattern}|lp|{_P}(neg|m)?log10")
# As other programs call their adjusted columns.
_ADJUSTED = re.compile(
    f"({_P})?(adj|adjust|adjusted|corr|corrected|fdr|fwer?|bonf|bonferroni|holm|sidak|hochberg|hommel|bh|benjamini)"
    f"({_P})?|q(val|value)s?"
)


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W_]+", name.casefold())


def is_bare(name: str) -> bool:
    """`P` or `pvalue`: a program's main result, whatever stands beside it."""
    return bool(_BARE.fullmatch(folded(name)))


def is_usual(name: str) -> bool:
    return bool(_USUAL.fullmatch(folded(name)))


def logarithm_in(name: str) -> str:
    """The part that names a logarithm of p, folded, or nothing. A trait may follow it or precede it: `LOG10P.Y1`."""
    if _LOG.fullmatch(folded(name)):
        return folded(name)
    words = _words(name)
    parts = ["".join(words[:end]) for end in range(1, len(words))] + [word for word in words if "log10" in word]
    return next((part for part in parts if _LOG_OF_P.fullmatch(part)), "")


def is_adjusted(name: str) -> bool:
    return folded(name) == "q" or any(map(_ADJUSTED.fullmatch, [folded(name), *_words(name)]))


def is_unadjusted_p(name: str) -> bool:
    """Of any kind, such as `pval_perm`."""
    return any(map(_BARE.fullmatch, _words(name))) and not is_adjusted(name) and not logarithm_in(name)
