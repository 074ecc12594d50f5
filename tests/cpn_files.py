"""Writes files as CPN Tools does, from few words."""

import re
from xml.sax.saxutils import escape, quoteattr

HEAD = """<?xml version="1.0" encoding="iso-8859-1"?>
<!DOCTYPE workspaceElements PUBLIC "-//CPN//DTD CPNXML 1.0//EN" "http://127.0.0.1:9/cpn.dtd">
"""
STANDARD = ("colset UNIT = unit", "colset INT = int", "colset BOOL = bool", "colset STRING = string")


def _ids(names):
    return "".join(f"<id>{name.strip()}</id>" for name in names)


def _ends(text):
    return "".join(f"<ml>{escape(end)}</ml>" for end in text.split(".."))


def _form(text):
    kind, _, rest = text.partition(" ")
    first, _, limits = rest.partition("with ")
    if kind == "with":
        return f"<enum>{_ids(rest.split('|'))}</enum>"
    if kind == "index":
        return f"<index>{_ends(limits)}{_ids([first])}</index>"
    if kind == "product":
        return f"<product>{_ids(rest.split('*'))}</product>"
    if kind == "record":
        fields = "".join(f"<recordfield>{_ids(field.split(':'))}</recordfield>" for field in rest.split("*"))
        return f"<record>{fields}</record>"
    if kind == "subset" and " by " in rest:
        whole, test = rest.split(" by ")
        return f"<subset>{_ids([whole])}<by><ml>{escape(test)}</ml></by></subset>"
    if kind.isupper():
        return f"<alias>{_ids([kind])}</alias>"
    return f"<{kind}>{_ids([first] * bool(first))}{f'<with>{_ends(limits)}</with>' * bool(limits)}</{kind}>"


def declaration(text):
    if text.startswith("<"):
        return text
    if found := re.fullmatch(r"colset (\w+) = (.*?)( timed)?", text):
        return f"<color>{_ids([found[1]])}{'<timed/>' * bool(found[3])}{_form(found[2])}</color>"
    if found := re.fullmatch(r"var (.*) : (\w+)", text):
        return f"<var><type>{_ids([found[2]])}</type>{_ids(found[1].split(','))}</var>"
    return f"<ml>{escape(text)}<layout>{escape(text)}</layout></ml>"


def _labels(**texts):
    return "".join(f"<{tag}><text>{escape(text)}</text></{tag}>" for tag, text in texts.items() if text)


class Page:
    """A node's id is the page's name, a dot, and its own name."""

    def __init__(self, name="Top"):
        self.name, self.parts = name, []

    def id(self, node):
        return quoteattr(f"{self.name}.{node}")

    def place(self, name, colours="UNIT", tokens="", extra=""):
        labels = _labels(type=colours, initmark=tokens)
        self.parts.append(f"<place id={self.id(name)}><text>{escape(name)}</text>{labels}{extra}</place>")
        return self

    def transition(self, name, takes=(), puts=(), guard="", time="", code="", priority="", extra=""):
        labels = _labels(cond=guard, time=time, code=code, priority=priority)
        self.parts.append(f"<trans id={self.id(name)}><text>{escape(name)}</text>{labels}{extra}</trans>")
        for orientation, arcs in (("PtoT", takes), ("TtoP", puts)):
            for place, inscription in dict(arcs).items():
                self.arc(place, name, orientation, inscription)
        return self

    def arc(self, place, transition, orientation, inscription=""):
        ends = f"<transend idref={self.id(transition)}/><placeend idref={self.id(place)}/>"
        label = _labels(annot=inscription)
        self.parts.append(f'<arc id="{self.name}{len(self.parts)}" orientation="{orientation}">{ends}{label}</arc>')
        return self

    def substitute(self, name, page, sockets):
        pairs = "".join(f"({page}.{port},{self.name}.{socket})" for port, socket in sockets.items())
        return self.transition(name, extra=f'<subst subpage="{page}" portsock="{pairs}"/>')

    def __str__(self):
        return f'<page id="{self.name}"><pageattr name="{self.name}"/>{"".join(self.parts)}</page>'


def cpn(declarations, *pages, fusions=()):
    box = "".join(map(declaration, (*STANDARD, *declarations)))
    sets = "".join(
        f'<fusion id="F{at}" name="F{at}">' + "".join(f'<fusion_elm idref="{each}"/>' for each in members) + "</fusion>"
        for at, members in enumerate(fusions)
    )
    content = "".join(map(str, pages)) + sets
    return (
        f"{HEAD}<workspaceElements><cpnet><globbox><block>{box}</block></globbox>{content}</cpnet></workspaceElements>"
    )
