"""Build the manual as a site in build/site, from pages that are written for the repository."""

import html
import posixpath
import re
import shutil
import subprocess
import sys
from pathlib import Path

from latex2mathml.converter import convert

ROOT = Path(__file__).resolve().parents[1]
PAGES, SITE = ROOT / "build" / "pages", ROOT / "build" / "site"  # as in mkdocs.yml
RENAMED = {
    "README.md": "index.md",
    "CONTRIBUTING.md": "contributing.md",
    "LICENSE": "LICENSE.txt",
    "CITATION.cff": "CITATION.txt",
}
CODE_OR_LINK = re.compile(r"(?s)(`+).*?\1|(?<=\]\()(?!\w+:)(?P<path>[^)#\s]+)")
FORMULA = re.compile(r'(?s)<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>')


def places() -> dict[str, str]:
    """Each file of the manual, with its place in the site."""
    files = [*ROOT.glob("docs/**/*.*"), *ROOT.glob("results/*.png")]
    names = (file.relative_to(ROOT).as_posix() for file in files)
    return {name: name.removeprefix("docs/") for name in names} | RENAMED


def with_site_links(markdown: str, page: str, place_of: dict[str, str]) -> str:
    """Turn links between files of the repository into links between their places in the site."""

    def moved(match: re.Match[str]) -> str:
        if not match["path"]:
            return match[0]
        target = posixpath.normpath(posixpath.join(posixpath.dirname(page), match["path"]))
        if target not in place_of:
            sys.exit(f"{page} links to {match['path']}, which is not part of the manual")
        return posixpath.relpath(place_of[target], posixpath.dirname(place_of[page]) or ".")

    return CODE_OR_LINK.sub(moved, markdown)


def with_mathml(content: str, page: str) -> str:
    """Write formulas as MathML, which browsers draw with no script and no network."""

    def mathml(match: re.Match[str]) -> str:
        latex = html.unescape(match[2])
        formula = convert(latex, display="block" if match[1] == "div" else "inline")
        if unknown := re.search(r"\\[a-zA-Z]+", formula):
            sys.exit(f"{page}: cannot draw {unknown[0]} in {latex}")
        return formula

    return FORMULA.sub(mathml, content)


def gather_pages() -> None:
    shutil.rmtree(PAGES, ignore_errors=True)
    place_of = places()
    for name, place in place_of.items():
        content = (ROOT / name).read_bytes()
        if name.endswith(".md"):
            text = with_site_links(content.decode(), name, place_of)
            content = text.replace(" ± ", "\N{NBSP}±\N{NBSP}").encode()  # one figure, one line
        (PAGES / place).parent.mkdir(parents=True, exist_ok=True)
        (PAGES / place).write_bytes(content)


def main() -> None:
    gather_pages()
    command = [sys.executable, "-m", "zensical", "build", "--clean", "--strict"]
    if status := subprocess.run(command, cwd=ROOT).returncode:
        sys.exit(status)
    for page in SITE.rglob("*.html"):
        page.write_bytes(with_mathml(page.read_bytes().decode(), page.name).encode())
    print(f"Open {SITE / 'index.html'}")


if __name__ == "__main__":
    main()
