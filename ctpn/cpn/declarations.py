"""A file's declarations, in order. One that cannot be read is refused only where it is used."""

import re
from collections.abc import Iterator
from dataclasses import replace
from xml.etree.ElementTree import Element

from ctpn.cpn import colour_sets
from ctpn.cpn.colour_sets import Colours
from ctpn.cpn.expressions import closure_of, declaration_of
from ctpn.cpn.library import standard_names
from ctpn.cpn.scope import Constant, Indexing, Scope, Unsupported
from ctpn.cpn.syntax import STRING, excerpt, parse, parts, top_level
from ctpn.cpn.values import LONGEST, List, Value, World, as_list, of_type
from ctpn.errors import NetError

_NAME = r"[A-Za-z][\w']*"
_MOST_PARTS = 10_000  # of one colour, however its sets are nested


def text_of(element: Element | None) -> str:
    return "" if element is None else (element.text or "").strip()


class Declarations:
    def __init__(self, box: Element) -> None:
        self.world = World()
        constants = {"true": Constant(True), "false": Constant(False), "nil": Constant(List())}
        self._names: dict[str, Value] = standard_names(self.world) | constants
        self._colours: dict[str, Colours | Unsupported] = {}
        self._variables: dict[str, Colours | Unsupported] = {}
        self._parts: dict[Colours, int] = {}
        self.unread: list[str] = []  # the names of functions and values that were not understood
        for element in _contents(box):
            self._read(element)

    def scope(self) -> Scope:
        """For an inscription."""
        return Scope(self.world, self._names, variables=frozenset(self._variables))

    def colours(self, name: str) -> Colours:
        if isinstance(found := self._colours.get(name), Colours):
            return found
        raise NetError(f"the colour set {name[:40]!r}" + (f": {found.why}" if found else " is not declared"))

    def colours_of(self, variable: str) -> Colours:
        if isinstance(found := self._variables[variable], Unsupported):
            raise NetError(f"the variable {variable!r}: {found.why}")
        return found

    def value(self, text: str) -> Value:
        """Of an expression without variables."""
        return closure_of(parse(text, "inscription"), Scope(self.world, self._names))({})

    def _read(self, element: Element) -> None:
        names = [text_of(each) for each in element.findall("id")]
        if element.tag == "color" and names:
            self._add_colours(names[0], element)
        elif element.tag == "var":
            own = self._colours.get(kind := text_of(element.find("type/id")))
            self._variables |= dict.fromkeys(names, own or Unsupported(f"its colour set {kind!r} is not declared"))
        elif element.tag == "ml":
            with self.world.working("declarations"):
                texts = top_level(text_of(element))
            for text in texts:
                self._add_ml(text)
        elif element.tag == "globref":
            self._give_up(names, "reference variables (globref) are not supported")
        elif element.tag == "use":
            raise NetError(f"declarations: `use` of the file {text_of(element.find('ml'))[:80]} is not supported")
        else:
            raise NetError(f"declarations: <{element.tag}> is not supported")

    def _give_up(self, names: list[str], why: str) -> None:
        self._define(dict.fromkeys(names, Unsupported(why)))
        self.unread += names

    def _define(self, meanings: dict[str, Value]) -> None:
        self._names |= meanings
        for name in meanings:
            self._variables.pop(name, None)

    def _add_ml(self, text: str) -> None:
        try:
            with self.world.working("its declaration"):
                for node in parts(parse(text, "declarations")):
                    declared = declaration_of(node, Scope(self.world, self._names))
                    self._define(declared.extend({}))
        except NetError as error:
            code = re.sub(STRING, '""', text)
            if not (names := _declared_in(code)):
                raise NetError(f"declarations: {excerpt(text)}: {error}") from None  # it may change anything
            self._give_up(names, str(error))
            if code.startswith(("datatype", "exception")):
                constructors = [names[0], *re.findall(rf"[=|]\s*({_NAME})", code)]
                self._define(dict.fromkeys(constructors, Unsupported(str(error), is_constructor=True)))

    def _add_colours(self, name: str, element: Element) -> None:
        forms = [each for each in element if each.tag not in ("id", "layout", "timed", "declare")]
        try:
            with self.world.working("its declaration"):
                if len(forms) != 1:
                    raise NetError(f"it has {len(forms)} forms, not one")
                found = self._form(name, forms[0])
                found = replace(found, name=name, is_timed=found.is_timed or element.find("timed") is not None)
                self._parts[found] = 1 + sum(self._parts[each] for each in (*found.parts, found.member) if each)
                if self._parts[found] > _MOST_PARTS:
                    raise NetError(f"its colours have more than {_MOST_PARTS:,} parts")
        except NetError as error:
            self._colours[name] = self._names[name] = Unsupported(str(error))
            constructors = (
                *element.findall("*/with/id"),
                *element.findall("*/unionfield/id"),
                *element.findall("index/id"),
            )
            self._define({text_of(each): Unsupported(str(error), is_constructor=True) for each in constructors})
            return
        self._colours[name] = found
        self._names |= colour_sets.functions_of(found, self.world)

    def _form(self, name: str, form: Element) -> Colours:
        names, restriction = [text_of(each) for each in form.findall("id")], form.find("with")
        match form.tag, names, restriction is not None:
            case "unit", [], False:
                return colour_sets.listed(name, [()], "unit")
            case "unit", [], True:
                self._define({text_of(form.find("with/id")): Constant(())})
                return colour_sets.listed(name, [()], "unit")
            case "bool", [], False:
                return colour_sets.listed(name, [False, True], "bool")
            case "int" | "intinf" | "time", [], False:
                return colour_sets.simple(name, int)
            case "int" | "intinf", [], True:
                return colour_sets.integers(name, self._range(form.findall("with/ml")))
            case "string", [], False:
                return colour_sets.simple(name, str)
            case "enum", [_, *_], False:
                self._define({each: Constant(each) for each in names})
                return colour_sets.listed(name, names, name)
            case "index", [constructor], False:
                return self._index(name, Indexing(constructor, self._range(form.findall("ml"))))
            case "alias", [other], False:
                return self.colours(other)
            case "product", [_, _, *_], False:
                return colour_sets.products(name, list(map(self.colours, names)))
            case "record", [], False:
                fields = {text_of(each[0]): self.colours(text_of(each[1])) for each in form}
                return colour_sets.products(name, list(fields.values()), list(fields))
            case "list", [member], is_limited:
                lengths = self._range(form.findall("with/ml")) if is_limited else range(LONGEST + 1)
                return colour_sets.lists(name, self.colours(member), lengths)
            case "subset", [whole], _:
                return self._subset(name, self.colours(whole), form)
        raise NetError(f"{form.tag}{' with' * (restriction is not None)} colour sets are not supported")

    def _range(self, ends: list[Element]) -> range:
        low, high = (of_type(self.value(text_of(end)), int) for end in ends)
        if low > high:
            raise NetError(f"its range {low}..{high} is empty")
        return range(low, high + 1)

    def _index(self, name: str, indexing: Indexing) -> Colours:
        if len(indexing.indices) > LONGEST:
            raise NetError(f"it has more than {LONGEST:,} colours")
        self._define({indexing.name: indexing})
        return colour_sets.listed(name, map(indexing, indexing.indices), name)

    def _subset(self, name: str, whole: Colours, form: Element) -> Colours:
        if form.find("by") is None:
            members = as_list(self.value(text_of(form.find("with/ml"))))
            own = colour_sets.listed(name, filter(whole.has, members), whole.base)
            return replace(whole, name=name, has=own.has, most=own.most, listing=own.listing)
        test = self.value(text_of(form.find("by/ml")))

        def passes(colour: Value) -> bool:
            with self.world.working(f"the test of {name}"):
                return bool(of_type(test(colour), bool))

        return colour_sets.subset(name, whole, passes)


def _contents(box: Element) -> Iterator[Element]:
    """Blocks only group them."""
    unread = list(box)[::-1]
    while unread:
        if (element := unread.pop()).tag == "block":
            unread += [each for each in element if each.tag != "id"][::-1]
        else:
            yield element


def _declared_in(code: str) -> list[str]:
    """The names that one declaration gives a meaning. There is none if it acts in some other way."""
    if not re.match(r"(val|fun|type|datatype|exception|structure)\b", code):
        return []
    keyword, outer = code[:3], re.sub(r"(?s)\b(let|struct)\b.*?\b(in|end)\b", "", code)
    heads = re.findall(r"(?:^[a-z]+|\band)\b\s*(?:rec\b|'\w+)?([^=]*)", outer)
    names = [re.findall(_NAME, re.sub(r"(?<!:):\s*\w+", "", head)) for head in heads]
    return [name for own in names for name in (own if keyword == "val" else own[:1])]
