"""The pages of the manual, and the code that they show."""

import re
import shlex
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
PAGES = [
    "README.md",
    "CONTRIBUTING.md",
    *sorted(path.relative_to(ROOT).as_posix() for path in ROOT.glob("docs/**/*.md")),
]
_BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
_FILE_NAME = re.compile(r"# ([\w/]+\.(?:py|yaml))\n")


def text_of(page):
    return (ROOT / page).read_text(encoding="utf-8")


def prose_of(page):
    return _BLOCK.sub("", text_of(page))


def blocks_of(page):
    """The language and the text of each code block."""
    return _BLOCK.findall(text_of(page))


def files_of(page):
    """A block whose first line is a comment with a file's name is that file."""
    blocks = (block for _, block in blocks_of(page))
    return {named[1]: block[named.end() :] for block in blocks if (named := _FILE_NAME.match(block))}


def scripts_of(page):
    blocks = blocks_of(page)
    return [block for language, block in blocks if language == "python" and not _FILE_NAME.match(block)]


def commands_of(page):
    return commands_in(
        "".join(block for language, block in blocks_of(page) if language in ("", "sh", "bash"))
    )


def commands_in(shell):
    """The words after `wearlab`, for each command."""
    lines = shell.replace("\\\n", " ").replace("python run.py", "wearlab run").splitlines()
    found = (re.search(r"(?:^|\| |&& )(?:\w+=\S+ )*wearlab (.*)", line) for line in lines)
    return [shlex.split(each[1], comments=True) for each in found if each]


def links_of(page):
    """The file and the anchor of each link that stays in the repository."""
    links = re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", prose_of(page))
    here = ROOT / page
    return [((here.parent / path).resolve() if path else here, anchor) for path, anchor in links]


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", prose_of(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}
