"""What the titles and keywords of a factor table mean, whatever their case, spacing or joining.

These are the titles of our own schema, with their synonyms. `layouts` has those of other tools.
"""

import re

from pydoe_mcd._model.factors.labels import BOOLEANS


def squashed(text: str) -> str:
    """Drop the case, the spacing and the punctuation, but keep what stands in brackets."""
    return re.sub(r"[\s_.,:*()\[\]-]", "", text.casefold())


def word(cell: str) -> str:
    """Drop the case, the spacing, the punctuation and a final unit in brackets."""
    return re.sub(r"[\s_.:*-]|[(\[][^(\[]*$", "", cell.casefold())


def _meaning(text: str, patterns: dict[str, str]) -> str | None:
    return next((key for key, pattern in patterns.items() if re.fullmatch(pattern, text)), None)


_FACTOR_WORD = "(?:(?:hyper|design|input|model)?(?:parameter|param|par|factor|variable|var)|input)"
_BOUND_TEMPLATE = (
    "(?:range|bound|value|limit)?(?:{})(?:bound|boundary|bnd|limit|lim|level|end)?(?:value|val)?"
)
# A column with one of these titles must make sense. Any other may hold notes.
_CERTAIN_TITLES = {
    "name": "name|(?:factor|parameter|variable)(?:name)?",
    "type": "type",
    "low": "low|min|minimum|lower(?:bound|limit)?",
    "high": "high|max|maximum|upper(?:bound|limit)?",
    "step": "step|stepsize|increment",
    "scale": "scale",
    "levels": "levels|values|choices|labels|options",
    "weights": "weights?",
    "log": "log|logscale",
    "ordered": "ordered",
    "distribution": "distribution",
}
_LIKELY_TITLES = {
    key: f"{_FACTOR_WORD}?(?:{pattern})"
    for key, pattern in {
        "name": f"names?|{_FACTOR_WORD}s?",
        "type": "(?:data|value|d|storage)?(?:types?|kind|class)|category",
        "low": _BOUND_TEMPLATE.format("low|lower|lowest|lo|min|minimum|lb|lbnd|lbound|from"),
        "high": _BOUND_TEMPLATE.format(
            "high|higher|highest|upper|hi|max|maximum|ub|ubnd|ubound|to"
        ),
        "range": "(?:value)?range|bounds|limits|interval|domain",
        "step": "step(?:s|size|width|length)?|increments?|incr?|quantization|by",
        "scale": "(?:scale|scaling|spacing|trans|transf|transform|transformation)(?:type)?",
        "levels": "(?:allowed|possible|discrete)?(?:levels?|values|choices?|labels|options)"
        "|categories|settings|alternatives",
        "weights": "(?:level)?(?:weights?|probabilities|probability|probs?|frequencies|shares)",
        "log": "(?:is|use)?log(?:arithmic)?(?:scale)?",
        "ordered": "(?:is)?(?:ordered|ordinal)",
        "distribution": "(?:probability|sampling)?(?:distribution|distrib|distr|dist|pdf|prior)"
        "(?:name|type)?",
        "when": "when|conditions?|(?:active|enabled|only|exists)(?:if|when)",
        "constraint": "constraints?",
        "correlations": "correlations?",
        "count": "(?:(?:number|num|no|nr|n|#)(?:of)?)(?:levels|values|points)|points",
        "fixed": "(?:is)?(?:fixed|fix|constant|const|frozen|locked|held)(?:value|at)?",
        "varies": "(?:is)?(?:active|vary|varies|varied|free|enabled|included?|use|tune|tunable)",
        "id": "id|identifier|key|symbol|label",
    }.items()
}
_UNIT_TITLES = "units?|uom|unitofmeasure(?:ment)?|einheit|unité"
_TEXT_TITLES = (
    f"{_UNIT_TITLES}|notes?|comments?|remarks?|desc|description|meaning|definition"
    "|bemerkung(?:en)?|kommentar|beschreibung|commentaire"
)
_NOMINAL_TITLES = (
    "value|val1|(?:nominal|default|baseline|base|initial|init|start|current|typical)"
    "(?:value|case|guess)?|reference(?:value|case|guess)"
)
_HARMLESS_TITLES = (
    f"{_FACTOR_WORD}?(?:{_TEXT_TITLES}|dimensions?|sources?|references?|ref|citation|group"
    "|title|date|owner"
    "|(?:long|display|full)name|no|nr|number|index|idx|row|#|unnamed0"
    f"|{_NOMINAL_TITLES})"
)
_TYPES = {
    key: f"(?:param|uniform)?(?:{pattern})(?:uniform|range|distribution|{_FACTOR_WORD})?"
    for key, pattern in {
        "real": r"real|r|float\d*|floatingpoint|continuous|cont|double|dbl|numeric|num|numerical"
        "|number|decimal|uniform|unif|quantitative|range|realnumber",
        "integer": r"integer|i|u?int\d*|long|whole(?:number)?|count",
        "choice": "choices?|c|categorical|categoric|category|cat|nominal|enum|enumerated|text"
        "|string|str|character|factor|fct|qualitative|unordered|list",
        "ordered": "o|ord|(?:ordered|ordinal)(?:choice|categorical|factor)?",
        "bool": "bool|boolean|logical|lgl|binary|flag",
        "discrete": "discrete",
        "constant": "constant|const|fixed",
        "distribution": "distribution",
    }.items()
}
_SCALES = {
    "linear": "(?:linear|lin|uniform|none|identity|no|false)(?:scale)?",
    "log": "(?:log(?:10|2|e|arithm|arithmic|uniform)?|ln|geometric|reciprocal)(?:scale)?",
}
_FLAGS = (
    BOOLEANS
    | dict.fromkeys(["t", "yes", "y", "1", "x", "on", "ja", "oui"], True)
    | dict.fromkeys(["f", "no", "n", "0", "off", "nein", "non"], False)
)


def certain_meaning(title: str) -> str | None:
    """Return what a column holds, such as "low", if its title leaves no doubt."""
    return _meaning(word(title), _CERTAIN_TITLES)


def likely_meaning(title: str) -> str | None:
    """Return what a column probably holds, or None if its title is unknown."""
    return certain_meaning(title) or _meaning(word(title), _LIKELY_TITLES)


def is_harmless(title: str) -> bool:
    """Tell whether a column, such as units or notes, can be ignored without a warning."""
    return likely_meaning(title) == "id" or bool(re.fullmatch(_HARMLESS_TITLES, word(title)))


def holds_nominal_value(title: str) -> bool:
    return bool(re.fullmatch(f"{_FACTOR_WORD}?(?:{_NOMINAL_TITLES})", word(title)))


def holds_text(title: str) -> bool:
    return bool(re.fullmatch(_TEXT_TITLES, word(title)))


def holds_unit(title: str) -> bool:
    return bool(re.fullmatch(f"{_FACTOR_WORD}?(?:{_UNIT_TITLES})", word(title)))


def type_of(cell: str) -> tuple[str, bool] | None:
    """Return the type, and whether the cell also asks for a log scale, as `int (log)` does."""
    for text in (squashed(cell), word(cell)):
        if type_name := _meaning(text, _TYPES):
            return type_name, False
        if type_name := _meaning(re.sub("log(?:arithmic|scale|10)?", "", text) or "real", _TYPES):
            return (type_name, True) if "log" in text else None
    return None


def scale_of(cell: str) -> str | None:
    return _meaning(word(cell), _SCALES)


def truth_of(cell: str) -> bool | None:
    return _FLAGS.get(cell.strip().casefold().removesuffix(".0"))
