"""MkDocs hooks. The site keeps the repository's layout, so one link works there and in plain Markdown."""

from pathlib import Path
from typing import Any

from api_reference import api_reference, command_reference
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page
from pymdownx.slugs import slugify
from settings_reference import GROUPS, group_page, run_reference

ROOT = Path(__file__).resolve().parents[2]
PUBLISHED = ("*.md", "docs/**/*.md", "docs/**/*.png", "docs/**/*.css", "examples/*.ipynb", "examples/*/*.md")
APPENDED = {
    "docs/api.md": api_reference,
    "docs/commands.md": command_reference,
    "docs/settings.md": run_reference,
}
GROUP_PAGES = {f"docs/settings/{group}.md": group for group in GROUPS}


def on_config(config: MkDocsConfig) -> None:
    config.mdx_configs["toc"]["slugify"] = slugify(case="lower")  # the anchors that GitHub gives
    section(section(config.nav, "Reference"), "Settings").extend(GROUP_PAGES)


def on_files(files: Files, config: MkDocsConfig) -> Files:
    of_theme = [file for file in files if file.src_dir != config.docs_dir]
    paths = sorted(path.relative_to(ROOT).as_posix() for pattern in PUBLISHED for path in ROOT.glob(pattern))
    written = [File(path, str(ROOT), config.site_dir, config.use_directory_urls) for path in paths]
    generated = [
        File.generated(config, path, content=group_page(group)) for path, group in GROUP_PAGES.items()
    ]
    return Files([*of_theme, *written, *generated])


def on_page_markdown(markdown: str, page: Page, **_: Any) -> str:
    generate = APPENDED.get(page.file.src_uri)
    return f"{markdown}\n{generate()}" if generate else markdown


def section(nav: Any, title: str) -> list[Any]:
    return next(entry[title] for entry in nav if isinstance(entry, dict) and title in entry)
