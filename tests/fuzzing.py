"""Damages net files at random. Each must then open and run, or be refused with a `NetError`, and soon.

`python tests/fuzzing.py cpn|pnml|coloured SECONDS [SEED]` prints what else happened, and keeps those files.
"""

import copy
import random
import re
import signal
import sys
import tempfile
import time
import traceback
from collections import Counter
from pathlib import Path
from xml.etree import ElementTree

from ctpn import Interpreter, NetError
from ctpn.cpn.pages import import_cpn
from ctpn.pnml_import import import_pnml

ROOT = Path(__file__).parent.parent
SAMPLES = {
    "cpn": ["examples/*/*.cpn", "../shared/instances/cpn/*.cpn"],
    "pnml": ["examples/*/*.pnml", "../shared/instances/pnml/*.pnml", "../shared/cases/nets/*/*.pnml"],
    "coloured": ["../shared/instances/pnml-coloured/*.pnml"],
}
LOOKS = re.compile(r"attr$|graphics$|^(snap|bendpoint|layout|ellipse|box|binders|IndexNode|Aux|monitorblock)$")
ODD = [
    *("", " ", "0", "-1", "~1", "1.5", "1e99", "9" * 12, "9" * 5000, "nan", "²", "٣", "é", "Default,", "inf", "true"),
    *("(", ")", "()", "[]", "[", "{", "}", '"', "(*", "_", ",", ";", "|", "=", "=>", "`", "++", "--", "@+", "@", "::"),
    *("^^", "^", "#1", "if", "fn x =>", "let", "fun", "val", "hd", "empty", "div", "1000000`", "time()", "op +", "**"),
]
PATIENCE = 20  # seconds


class Sample:
    """A file without its layout, so that damage falls on what counts."""

    def __init__(self, path):
        self.root = ElementTree.parse(path).getroot()
        for parent in list(self.root.iter()):
            parent[:] = [child for child in parent if not LOOKS.search(child.tag)]
        self.elements = list(self.root.iter())
        texts = [text for each in self.elements for text in (each.text or "", *each.attrib.values()) if text.strip()]
        self.words = sorted({*texts, *(word for text in texts for word in re.findall(r"\w+", text))})

    def damaged(self, rng):
        root = copy.deepcopy(self.root)
        for _ in range(rng.choice([1, 1, 2, 4])):
            self._damage(root, rng)
        content = ElementTree.tostring(root)
        if rng.random() < 0.03:
            at = rng.randrange(len(content))
            content = content[:at] + rng.randbytes(rng.randrange(3)) + content[at + rng.choice([1, 50, 10**9]) :]
        return content

    def _damage(self, root, rng):
        pairs = [(parent, child) for parent in root.iter() for child in parent] or [(root, ElementTree.Element("x"))]
        parent, element = rng.choice(pairs)
        match rng.randrange(9):
            case 0:
                parent[:] = [child for child in parent if child is not element]
            case 1:
                parent.append(copy.deepcopy(element))
            case 2:
                element.append(copy.deepcopy(rng.choice(pairs)[1]))
            case 3:
                element.tag = rng.choice(self.elements).tag
            case 4 | 5:
                holder = rng.choice([each for each in root.iter() if each.attrib] or [root])
                key = rng.choice(list(holder.attrib) or ["id"])
                value = holder.attrib.pop(key, "")
                if rng.random() < 0.8:
                    holder.set(key, self._reworded(value, rng))
            case _:
                holder = rng.choice([each for each in root.iter() if (each.text or "").strip()] or [root])
                holder.text = self._reworded(holder.text or "", rng)

    def _reworded(self, text, rng):
        word, pieces = rng.choice(rng.choice([ODD, self.words])), re.findall(r"\w+|\W", text)
        at = rng.randint(0, len(pieces))
        return rng.choice([word, "".join([*pieces[:at], word, *pieces[at + rng.randrange(2) :]])])


def samples(reader):
    paths = [path for pattern in SAMPLES[reader] for path in sorted(ROOT.glob(pattern))]
    return [Sample(path) for path in paths if path.stat().st_size < 300_000]


def outcome(reader, content):
    try:
        imported = import_cpn(content, "net") if reader == "cpn" else import_pnml(content)
        Interpreter(imported.named().net).run(10)
    except NetError as error:
        assert 0 < len(str(error)) < 600 and "\n" not in str(error), "the message is not one short line"
        return "refused"
    return "ran"


def _give_up(*_):
    raise TimeoutError


def main(reader, seconds, seed="0"):
    rng, files, tally = random.Random(seed), samples(reader), Counter()
    folder, end = Path(tempfile.mkdtemp(prefix=f"fuzz-{reader}-")), time.monotonic() + float(seconds)
    signal.signal(signal.SIGALRM, _give_up)
    while time.monotonic() < end:
        content = rng.choice(files).damaged(rng)
        signal.alarm(PATIENCE)
        try:
            tally[outcome(reader, content)] += 1
        except Exception as error:
            frame = traceback.extract_tb(error.__traceback__)[-2 if isinstance(error, TimeoutError) else -1]
            tally[kind := f"{type(error).__name__} at {Path(frame.filename).name}:{frame.lineno}"] += 1
            if tally[kind] <= 3:
                (path := folder / f"{tally.total()}.xml").write_bytes(content)
                print(kind, path, str(error.__context__ or error)[:200], flush=True)
        signal.alarm(0)
    print(dict(tally))


if __name__ == "__main__":
    main(*sys.argv[1:])
