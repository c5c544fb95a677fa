"""Arithmetic that users type. It is parsed by a grammar of its own, and never run as Python.

Python's own parser would refuse `lambda`, the commonest name for an arrival rate.
"""

import math
import re
from collections.abc import Callable, Iterator, Mapping
from functools import lru_cache, reduce
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from phasewright.errors import InputError
from phasewright.text import shortened, unknown_name

MAX_LENGTH = 20_000
MAX_DEPTH = 100

_TOKEN = re.compile(
    r"""(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
      | (?P<name>[^\W\d]\w*(?:\.\w+)*)
      | (?P<quoted>"[^"]*"|'[^']*')
      | (?P<sign>\*\*|//|[<>=!]=|&&|\|\||\S)""",
    re.VERBOSE,
)
_WORDS = ("and", "or", "not", "if", "else")
_SPELLINGS = {"^": "**", "×": "*", "·": "*", "−": "-", "≤": "<=", "≥": ">=", "≠": "!="}
_SPELLINGS |= {"&&": "and", "||": "or", "!": "not"}
COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
_BINDING = {"if": 1, "or": 2, "and": 3, **dict.fromkeys(COMPARISONS, 5), "+": 6, "-": 6}
_BINDING |= {"*": 7, "/": 7, "//": 7, "%": 7, "**": 9}
_NOT_BINDING, _SIGN_BINDING = 4, 8


class Node(NamedTuple):
    """`kind` is number, name, call or operator; `text` is the digits, the name or the operator."""

    kind: str
    text: str
    operands: tuple["Node", ...] = ()
    depth: int = 0

    def walk(self) -> Iterator["Node"]:
        yield self
        for operand in self.operands:
            yield from operand.walk()


class _Token(NamedTuple):
    kind: str
    text: str
    start: int
    end: int


def _tokens(source: str) -> Iterator[_Token]:
    for match in _TOKEN.finditer(source):
        kind, text = match.lastgroup or "sign", match.group()
        if kind == "quoted":
            kind, text = "name", text[1:-1]
        elif kind == "sign" or text in _WORDS:
            kind, text = "sign", _SPELLINGS.get(text, text)
        yield _Token(kind, text, *match.span())
    yield _Token("end", "", len(source), len(source))


class _Parser:
    def __init__(self, source: str) -> None:
        self._source = source
        self._tokens = list(_tokens(source))
        self._position = 0

    def whole(self) -> Node:
        node = self._expression(0, 0)
        if self._next.kind != "end":
            raise self._surprise("an operator")
        return node

    @property
    def _next(self) -> _Token:
        return self._tokens[self._position]

    def _accept(self, sign: str) -> bool:
        found = self._next[:2] == ("sign", sign)
        self._position += found
        return found

    def _expect(self, sign: str) -> None:
        if not self._accept(sign):
            raise self._surprise(f"'{sign}'")

    def _surprise(self, wanted: str) -> InputError:
        token, source = self._next, shortened(self._source)
        if token.kind == "end":
            return InputError(f"'{source}' ends where {wanted} should follow")
        hint = {"=": "; compare with '=='", ",": "; write decimals with a point"}.get(token.text, "")
        found = shortened(token.text, 20)
        return InputError(
            f"expected {wanted} at character {token.start + 1} of '{source}', not '{found}'{hint}"
        )

    def _expression(self, above: int, nesting: int) -> Node:
        _check_depth(nesting)
        left = self._operand(nesting + 1)
        compared: Node | None = None
        while self._next.kind == "sign" and _BINDING.get(sign := self._next.text, 0) > above:
            self._position += 1
            right = self._expression(_SIGN_BINDING if sign == "**" else _BINDING[sign], nesting + 1)
            if sign == "if":
                self._expect("else")
                left = _node("operator", "if", right, left, self._expression(0, nesting + 1))
            elif compared and sign in COMPARISONS:
                left = _node("operator", "and", left, _node("operator", sign, compared, right))
            else:
                left = _node("operator", sign, left, right)
            compared = right if sign in COMPARISONS else None
        return left

    def _operand(self, nesting: int) -> Node:
        token = self._next
        if self._accept("("):
            inner = self._expression(0, nesting)
            self._expect(")")
            return inner
        if self._accept("not"):
            return _node("operator", "not", self._expression(_NOT_BINDING, nesting))
        if self._accept("-"):
            return _node("operator", "negate", self._expression(_SIGN_BINDING, nesting))
        if self._accept("+"):
            return self._expression(_SIGN_BINDING, nesting)
        if token.kind not in ("number", "name"):
            raise self._surprise("a number or a name")
        self._position += 1
        if token.kind == "number" or not self._accept("("):
            return Node(token.kind, token.text)
        arguments = [self._expression(0, nesting)]
        while self._accept(","):
            arguments.append(self._expression(0, nesting))
        self._expect(")")
        return _node("call", token.text, *arguments)


def _check_depth(depth: int) -> None:
    if depth > MAX_DEPTH:
        raise InputError(f"the expression is nested more than {MAX_DEPTH} deep")


def _node(kind: str, text: str, *operands: Node) -> Node:
    depth = 1 + max(operand.depth for operand in operands)
    _check_depth(depth)
    return Node(kind, text, operands, depth)


@lru_cache(maxsize=4096)
def parse(source: str) -> Node:
    """The tree of `source`, or an InputError that names the character at fault."""
    if len(source) > MAX_LENGTH:
        raise InputError(f"the expression has {len(source):,} characters; the limit is {MAX_LENGTH:,}")
    if not source.strip():
        raise InputError("a number or an expression is needed here")
    tree = _Parser(source).whole()
    # A chain such as a < b < c holds b twice, so nesting them could double the work at each level.
    if any(count > MAX_LENGTH for count, _ in enumerate(tree.walk())):
        raise InputError(f"the expression has more than {MAX_LENGTH:,} terms")
    return tree


def names_in(*fields: object) -> set[str]:
    """The names that these expressions use, other than as functions. They need not be valid, or be text."""
    return {name for field in fields if isinstance(field, str) for name in _names_in(field)}


@lru_cache(maxsize=256)
def _names_in(source: str) -> frozenset[str]:
    """A ladder asks this of the same count for every state."""
    return frozenset(token.text for token in _name_tokens(source))


def _name_tokens(source: str) -> list[_Token]:
    return [
        token
        for token, following in pairwise(_tokens(source))
        if token.kind == "name" and following[:2] != ("sign", "(")
    ]


def conjuncts(source: str) -> list[str]:
    """The conditions that `source` joins with `and`, each of which can stand beside another `and`."""
    cuts, depth = [(0, 0)], 0
    for token in _tokens(source):
        if token.kind == "sign":
            depth += (token.text == "(") - (token.text == ")")
            if depth == 0 and token.text in ("or", "if"):
                return [f"({source.strip()})"]
            cuts += [(token.start, token.end)] * (depth == 0 and token.text == "and")
    parts = (source[a[1] : b[0]].strip() for a, b in pairwise([*cuts, (len(source), 0)]))
    return list(filter(None, parts))


def is_name(text: str) -> bool:
    """Whether `text` can stand in an expression without quotes."""
    return [token[:2] for token in _tokens(text)][:-1] == [("name", text)]


def quoted(name: str) -> str:
    """`name` as an expression writes it."""
    if is_name(name):
        return name
    return f"'{name}'" if '"' in name else f'"{name}"'


def renamed(source: str, old: str, new: str, *, event: bool = False) -> str:
    """`source` with a name replaced: the first argument of `rate` if `event`, else every other use."""
    for token in reversed(_name_tokens(source)):
        is_event = re.search(r"\brate\s*\(\s*$", source[: token.start]) is not None
        if token.text == old and is_event == event:
            source = source[: token.start] + quoted(new) + source[token.end :]
    return source


Value = Any
"""A float, or an array of floats. Conditions are 0 or 1."""

Forms = Mapping[str, Callable[[tuple[Node, ...]], Value]]
"""Functions that take their arguments unevaluated, such as `mean(n)`."""

_CONSTANTS = {"pi": math.pi, "e": math.e, "true": 1.0, "false": 0.0, "True": 1.0, "False": 0.0}
_NUMPY_NAMES = ("abs", "sqrt", "exp", "log", "log2", "log10", "floor", "ceil", "round")
_UNARY = {name: getattr(np, name) for name in _NUMPY_NAMES}
_FOLDS: dict[str, Callable[..., Value]] = {"min": np.minimum, "max": np.maximum}
_BINARY: dict[str, Callable[..., Value]] = {"mod": np.mod, "pow": np.power}
FUNCTIONS = (*_FOLDS, *_BINARY, *_UNARY)
_OPERATORS: dict[str, Callable[..., Value]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "//": np.floor_divide,
    "%": np.mod,
    "**": np.power,
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "==": np.equal,
    "!=": np.not_equal,
    "and": np.logical_and,
    "or": np.logical_or,
    "not": np.logical_not,
    "negate": np.negative,
    "if": np.where,
}


def evaluate(source: str, names: Mapping[str, Value], forms: Forms | None = None) -> Value:
    """The value of `source`. A division by zero gives infinity or NaN, for the caller to judge."""
    return evaluate_node(parse(source), names, forms)


def evaluate_node(node: Node, names: Mapping[str, Value], forms: Forms | None = None) -> Value:
    with np.errstate(all="ignore"):
        return _value(node, names, forms or {})


def number(source: float | str, names: Mapping[str, float]) -> float:
    """The finite number that a field holds, as a number or as an expression."""
    if not isinstance(source, str):
        value = float(source) if abs(source) < 1e308 else math.nan
    else:
        value = float(evaluate(source, names))
    if not math.isfinite(value):
        raise InputError(f"'{shortened(str(source))}' is not a finite number")
    return value


def _value(node: Node, names: Mapping[str, Value], forms: Forms) -> Value:
    if node.kind == "number":
        return float(node.text)
    if node.kind == "name":
        if node.text in names:
            return names[node.text]
        if node.text in _CONSTANTS:
            return _CONSTANTS[node.text]
        raise InputError(unknown_name("parameter or value", node.text, names))
    if node.kind == "call" and node.text in forms:
        return forms[node.text](node.operands)
    if node.kind == "call" and node.text not in FUNCTIONS:
        raise InputError(unknown_name("function", node.text, (*forms, *FUNCTIONS)))
    operands = [_value(operand, names, forms) for operand in node.operands]
    value = applied(node.text, *operands)
    return value * 1.0 if node.kind == "operator" else value


def applied(operation: str, *operands: Value) -> Value:
    """An operator or a function, by a node's `text`. Here a condition gives Booleans."""
    if operation in _OPERATORS:
        return _OPERATORS[operation](*operands)
    if operation in _FOLDS:
        return reduce(_FOLDS[operation], operands)
    if len(operands) != 1 + (operation in _BINARY):
        wanted = "two arguments" if operation in _BINARY else "one argument"
        raise InputError(f"{operation}() takes {wanted}, not {len(operands)}")
    return (_BINARY.get(operation) or _UNARY[operation])(*operands)
