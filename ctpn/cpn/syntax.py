"""The grammar of CPN ML. A pattern is parsed as an expression, since an input arc is both."""

import re
from functools import cache
from itertools import pairwise

from lark import Lark, Token, Tree, UnexpectedCharacters, UnexpectedInput, UnexpectedToken

from ctpn.errors import NetError

MOST_CHARACTERS, DEEPEST = 200_000, 100
Node = Tree[Token]
_GRAMMAR = r"""
declarations: (_declaration | ";")*
inscription: expression ";"?
code: inputs? outputs? "§action" expression ";"?
inputs: "§input" atom ";"?
outputs: "§output" atom ";"?

_declaration: value | functions
value: "val" pattern "=" expression
functions: "fun" function ("and" function)*
function: clause ("|" clause)*
clause: NAME atom+ result? "=" expression
result: ":" type

?expression: open | either
?open: "if" expression "then" expression "else" expression -> conditional
    | "case" expression "of" rules -> case
    | "fn" rules -> anonymous
rules: rule ("|" rule)*
rule: pattern "=>" expression
?pattern: joined | joined ":" type -> typed
?either: both ("orelse" (both | open))*
?both: annotated ("andalso" (annotated | open))*
?annotated: contained | contained ":" type -> typed

?contained: timed_sum | timed_sum containment timed_sum -> chain
?timed_sum: stamped | stamped (timed_addition stamped)+ -> chain
?stamped: compared | compared stamp sum
?compared: joined | joined (comparison joined)+ -> chain
?joined: sum | sum (joining sum)+
?sum: product | product (addition product)+ -> chain
?product: copies | copies (multiplication copies)+ -> chain
?copies: application | application repetition application -> chain
?application: atom+

!containment: "==" | "<><>" | "<<=" | ">>=" | "<<" | ">>"
!timed_addition: "+++"
!stamp: "@+" | "@++" | "@@+" | "@"
!repetition: "`"
!comparison: "=" | "<>" | "<=" | ">=" | "<" | ">"
!joining: "::" | "^^"
!addition: "+" | "-" | "^" | "++" | "--"
!multiplication: "*" | "/" | "div" | "mod" | "**" | "//" | "%"

?atom: NAME -> name
    | NUMBER -> number
    | STRING -> string
    | SELECTOR -> selector
    | "~" -> negation
    | "_" -> wildcard
    | "op" (addition | multiplication | comparison | joining) -> operator
    | "(" ")" -> tuple
    | "(" expression ")" -> bracket
    | "(" expression ("," expression)+ ")" -> tuple
    | "[" "]" -> list
    | "[" expression ("," expression)* "]" -> list
    | "{" field ("," field)* "}" -> record
    | "let" declarations "in" expression "end" -> let
field: NAME "=" expression | NAME | "..." -> more_fields

type: _type_word+ (("*" | "->") _type_word+)*
_type_word: NAME | TYPE_VARIABLE | "(" type ("," type)* ")"

NAME: /[A-Za-z][A-Za-z0-9_']*(\.[A-Za-z][A-Za-z0-9_']*)*/
TYPE_VARIABLE: /'+[a-z]+/
NUMBER: /~?[0-9]{1,18}(\.[0-9]+)?([eE]~?[0-9]{1,2})?(?![0-9])/
STRING: /"([^"\\\n]|\\.)*"/
SELECTOR: /#\s*([0-9]{1,4}|[A-Za-z][A-Za-z0-9_']*)/
%ignore /\s+/
"""
STRING = r'"(?:[^"\\\n]|\\.)*"'
_IN_CODE, _IN_COMMENT = re.compile(rf"\(\*|{STRING}"), re.compile(r"\(\*|\*\)")
_WORDS = re.compile(rf"{STRING}|[A-Za-z][\w'.]*")
_OPENING = {"let", "local", "struct", "sig"}
_DECLARING = {"val", "fun", "type", "datatype", "exception", "structure", "local", "open", "infix", "infixr"}
_SECTIONS = re.compile(r"(?:^|(?<=[;)]))(\s*)(input|output|action)\b")  # get a mark, since elsewhere they are names


@cache
def _parser() -> Lark:
    return Lark(_GRAMMAR, parser="lalr", lexer="basic", start=["declarations", "inscription", "code"])


def parse(text: str, start: str) -> Node:
    """`start` is "declarations", "inscription" or "code"."""
    text = without_comments(text)
    try:
        tree = _parser().parse(_SECTIONS.sub(r"\1§\2", text) if start == "code" else text, start)
    except UnexpectedInput as error:
        raise NetError(f"{_unexpected(error)} in {excerpt(text)}") from None
    level = [tree]
    for _ in range(DEEPEST):
        level = [child for node in level for child in parts(node)]
    if level:
        raise NetError(f"{excerpt(text)} is nested more than {DEEPEST} deep")
    return tree


def without_comments(text: str) -> str:
    """They nest."""
    if len(text) > MOST_CHARACTERS:
        raise NetError(f"its text is longer than {MOST_CHARACTERS:,} characters")
    kept, depth, code_from, position = [], 0, 0, 0
    while piece := (_IN_COMMENT if depth else _IN_CODE).search(text, position):
        position = piece.end()
        if piece[0] == "(*":
            kept += [text[code_from : piece.start()]] * (depth == 0)
            depth += 1
        elif piece[0] == "*)":
            depth, code_from = depth - 1, position
    if depth:
        raise NetError(f"a comment in {excerpt(text)} has no end")
    return " ".join([*kept, text[code_from:]]).strip()


def top_level(text: str) -> list[str]:
    """Its declarations one by one, whether they can be parsed or not."""
    text, starts, depth = without_comments(text), [0], 0
    for each in _WORDS.finditer(text):
        starts += [each.start()] * (depth == 0 and each[0] in _DECLARING)
        depth += (each[0] in _OPENING) - (each[0] == "end")
    return [text[start:end] for start, end in pairwise([*starts, len(text)]) if text[start:end].strip("; \t\r\n")]


def parts(node: Node) -> list[Node]:
    return [child for child in node.children if isinstance(child, Tree)]


def word(node: Node) -> str:
    """Of a name, a literal or an operator."""
    return str(node.children[0])


def bare(node: Node) -> Node:
    """Without the brackets and types around it."""
    while node.data in ("bracket", "typed", "inscription"):
        node = parts(node)[0]
    return node


def excerpt(text: str) -> str:
    line = " ".join(text.split())
    return repr(line if len(line) <= 70 else f"{line[:69]}…")


def _unexpected(error: UnexpectedInput) -> str:
    if isinstance(error, UnexpectedCharacters):
        return f"{error.char!r} is not supported"
    if isinstance(error, UnexpectedToken) and error.token.type != "$END":
        return f"{str(error.token).lstrip('§')[:30]!r} is not supported, or out of place,"
    return "something is missing at the end"
