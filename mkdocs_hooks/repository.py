"""Make pages that are written for the repository work on the site.

The README becomes the home page. Whatever else a page links to outside docs/ is copied under files/, with a page
that shows it. A link to nothing is left as it is, for strict mode to report.
"""

import posixpath
import re
from collections.abc import Callable
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

ROOT = Path(__file__).resolve().parent.parent
DOCS, README = ROOT / "docs", ROOT / "README.md"
_CODE_OR_LINK = re.compile(r"(?ms)^ *(`{3,}).*?^ *\1|`[^`\n]*`|(?<=\]\()(?P<target>[^)#:\s]+)(?=[)#\s])")
_PICTURES = (".png", ".svg", ".jpg", ".gif")
_LANGUAGES = {".py": "python", ".toml": "toml", ".json": "json", ".pnml": "xml", ".cpn": "xml"}
_UNSEARCHED = "---\nsearch:\n  exclude: true\n---\n"


def on_files(files: Files, config: MkDocsConfig) -> Files:
    """Add the README, and all that is linked to outside docs/."""
    pages = [README, *(DOCS / file.src_uri for file in files.documentation_pages())]
    files.append(File.generated(config, "index.md", abs_src_path=str(README)))

    def add(uri: str, content: str | bytes) -> None:
        if files.get_file_from_path(uri) is None:
            files.append(File.generated(config, uri, content=content))

    for page in pages:
        for found in _CODE_OR_LINK.finditer(page.read_text(encoding="utf-8")):
            path = _linked(page, found["target"])
            if path and path != README and not path.is_relative_to(DOCS):
                _publish(path, add)
    return files


def on_page_markdown(markdown: str, page: Page, config: MkDocsConfig, files: Files) -> str:
    """Point each link at where its target is on the site."""
    uri = page.file.src_uri
    if uri.startswith("files/"):
        return markdown
    source = README if uri == "index.md" else DOCS / uri

    def moved(found: re.Match[str]) -> str:
        path = _linked(source, found["target"])
        return posixpath.relpath(_uri(path), posixpath.dirname(uri) or ".") if path else found[0]

    return _without_escaped_bars(_CODE_OR_LINK.sub(moved, markdown))


def _linked(page: Path, target: str | None) -> Path | None:
    """The file or folder of the repository that a link leads to, if there is one."""
    if target is None:
        return None
    path = (page.parent / target).resolve()
    return path if path.exists() and ROOT in path.parents else None


def _uri(path: Path) -> str:
    if path == README:
        return "index.md"
    if path.is_relative_to(DOCS):
        return path.relative_to(DOCS).as_posix()
    return _copy_uri(path) if path.suffix in _PICTURES else f"{_under_files(path)}.md"


def _copy_uri(path: Path) -> str:
    return _under_files(path) + ".txt" * (path.suffix == ".md")  # or it would become a page


def _under_files(path: Path) -> str:
    """Without leading dots, since MkDocs leaves hidden files out."""
    return "/".join(["files", *(part.lstrip(".") for part in path.relative_to(ROOT).parts)])


def _publish(path: Path, add: Callable[[str, str | bytes], None]) -> None:
    """A folder gets a list of its files, and a file a page with its text and a copy to download."""
    here = posixpath.dirname(_uri(path))
    if path.is_dir():
        inside = sorted(each for each in path.iterdir() if not each.name.startswith((".", "__pycache__")))
        for each in inside:
            _publish(each, add)
        body = "".join(f"- [`{each.name}`]({posixpath.relpath(_uri(each), here)})\n" for each in inside)
    else:
        add(_copy_uri(path), path.read_bytes())
        body = f"[Download `{path.name}`]({posixpath.relpath(_copy_uri(path), here)})\n\n{_as_code(path)}"
    if path.suffix not in _PICTURES:
        add(_uri(path), f"{_UNSEARCHED}# `{path.relative_to(ROOT).as_posix()}`\n\n{body}")


def _as_code(path: Path) -> str:
    try:
        text = path.read_text(encoding="utf-8-sig")
    except UnicodeDecodeError:  # such as a workbook
        return ""
    return f"``````{_LANGUAGES.get(path.suffix, 'text')}\n{text.rstrip()}\n``````\n"


def _without_escaped_bars(markdown: str) -> str:
    """In a table, a code host needs a backslash before a bar in code. The site would show it."""

    def in_row(row: re.Match[str]) -> str:
        return re.sub(r"`[^`]*`", lambda code: code[0].replace(r"\|", "|"), row[0])

    return re.sub(r"(?m)^\|.*", in_row, markdown)
