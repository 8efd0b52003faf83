"""The docs cover what the product offers, and their links lead somewhere."""

import inspect
import re
from pathlib import Path

import pytest
import typer.main

import sirsheet
from sirsheet.base import limits
from sirsheet.cli import app
from sirsheet.model.catalog import built_in_names

ROOT = Path(__file__).parents[1]
PAGES = {path: path.read_text(encoding="utf-8") for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]}
COMMANDS = typer.main.get_command(app).commands


def page(name):
    return PAGES[ROOT / "docs" / name]


@pytest.mark.parametrize("name", COMMANDS)
def test_every_command_and_option_is_documented(name):
    target = re.search(rf"\[`{name}\b.*?`\]\((.*?)\)", page("commands.md"))[1]
    text = page("commands.md") + ("" if target.startswith("#") else page(target))
    flags = [flag for option in COMMANDS[name].params for flag in option.opts if flag.startswith("--")]
    assert [flag for flag in flags if flag not in text] == []


@pytest.mark.parametrize("name", sirsheet.__all__)
def test_every_public_name_and_argument_is_documented(name):
    public = getattr(sirsheet, name)
    lines = " ".join(line for line in page("python.md").split("\n") if f"`{name}" in line)
    arguments = inspect.signature(public).parameters if inspect.isfunction(public) else ()
    assert [word for word in (name, *arguments) if word not in lines] == []


def test_every_built_in_model_is_documented():
    assert [name for name in built_in_names("models") if f"| `{name}` |" not in page("scenarios.md")] == []


def test_every_limit_is_stated():
    values = {name: value for name, value in vars(limits).items() if name.isupper()}
    internal = {"HEADER_ROWS", "EXCEL_COLUMNS", "EXCEL_NESTING"}
    sections = " ".join(re.findall(r"^## Limits\n(.*?)(?=^## |\Z)", "\n## \n".join(PAGES.values()), re.M | re.S))
    numbers = re.findall(r"(\d[\d,]*)( million| MB)?", sections)
    stated = {int(digits.replace(",", "")) * (10**6 if millions else 1) for digits, millions in numbers}
    assert [name for name, value in values.items() if name not in internal and value not in stated] == []


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_links_lead_somewhere(path):
    broken = []
    for link in re.findall(r"\]\((?!http)(.*?)\)", PAGES[path]):
        name, _, anchor = link.partition("#")
        target = (path.parent / name).resolve() if name else path
        headings = re.findall(r"^#+ (.*)", PAGES.get(target, ""), re.MULTILINE)
        anchors = [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
        if not target.exists() or (anchor and anchor not in anchors):
            broken.append(link)
    assert broken == []
