"""MkDocs hooks. The README is the first page, and each file that the pages link to gets one too."""

import re
from pathlib import Path

from mkdocs.structure.files import File

TOP = Path(__file__).parents[1]
SHOWN = ("CITATION.cff", "LICENSE", "licenses/NOTICE.txt")


def on_files(files, config):
    examples = sorted(path.relative_to(TOP).as_posix() for path in TOP.glob("examples/*.py"))
    pages = {"index.md": (TOP / "README.md").read_text(encoding="utf-8")}
    for name in (*examples, *SHOWN):
        language = "python" if name in examples else "text"
        text = (TOP / name).read_text(encoding="utf-8")
        pages[f"source/{name}.md"] = f"# {name}\n\n```{language}\n{text}```\n"
    for name, content in pages.items():
        files.append(File.generated(config, name, content=content))
    return files


def on_page_markdown(markdown, page, **_):
    if page.file.src_uri.startswith("source/"):
        return markdown
    linked = "|".join(["examples/[^)]*", *SHOWN])
    markdown = re.sub(rf"\]\((?:\.\./)?({linked})\)", r"](source/\1.md)", markdown)
    return markdown.replace("](docs/", "](").replace("](../README.md)", "](index.md)")
