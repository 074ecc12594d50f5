"""The grammar of CPN ML. A pattern is parsed as an expression, since an input arc is both."""

import re
from functools import cache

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

?expression: "if" expression "then" expression "else" expression -> conditional
    | "case" expression "of" rules -> case
    | "fn" rules -> anonymous
    | either
rules: rule ("|" rule)*
rule: pattern "=>" expression
?pattern: joined | joined ":" type -> typed
?either: both ("orelse" both)*
?both: annotated ("andalso" annotated)*
?annotated: contained | contained ":" type -> typed

?contained: timed_sum | timed_sum containment timed_sum -> chain
?timed_sum: stamped | stamped (timed_addition stamped)+ -> chain
?stamped: bag | bag stamp sum
?bag: copies | copies (bag_addition copies)+ -> chain
?copies: compared | compared repetition compared -> chain
?compared: joined | joined (comparison joined)+ -> chain
?joined: sum | sum (joining sum)+
?sum: product | product (addition product)+ -> chain
?product: application | application (multiplication application)+ -> chain
?application: atom+

!containment: "==" | "<><>" | "<<=" | ">>=" | "<<" | ">>"
!timed_addition: "+++"
!stamp: "@+" | "@++" | "@"
!bag_addition: "++" | "--"
!repetition: "`" | "%"
!comparison: "=" | "<>" | "<=" | ">=" | "<" | ">"
!joining: "::" | "^^"
!addition: "+" | "-" | "^"
!multiplication: "*" | "/" | "div" | "mod" | "**"

?atom: NAME -> name
    | NUMBER -> number
    | STRING -> string
    | SELECTOR -> selector
    | "~" -> negation
    | "_" -> wildcard
    | "op" (addition | multiplication | comparison | joining | bag_addition) -> operator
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
_PIECES = re.compile(r'\(\*|\*\)|"(?:[^"\\\n]|\\.)*"')
_SECTIONS = re.compile(r"(?:^|(?<=[;)]))(\s*)(input|output|action)\b")  # get a mark, since elsewhere they are names


@cache
def _parser() -> Lark:
    return Lark(_GRAMMAR, parser="lalr", lexer="basic", start=["declarations", "inscription", "code"])


def parse(text: str, start: str) -> Node:
    """`start` is "declarations", "inscription" or "code"."""
    if len(text) > MOST_CHARACTERS:
        raise NetError(f"its text is longer than {MOST_CHARACTERS:,} characters")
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
    kept, depth, position = [], 0, 0
    for piece in _PIECES.finditer(text):
        if piece[0] == "(*":
            kept += [text[position : piece.start()]] * (depth == 0)
            depth += 1
        elif piece[0] == "*)" and depth:
            depth, position = depth - 1, piece.end()
    if depth:
        raise NetError(f"a comment in {excerpt(text)} has no end")
    return " ".join([*kept, text[position:]]).strip()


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
