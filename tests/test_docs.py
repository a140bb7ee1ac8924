"""The docs lead somewhere, and name only options that exist."""

import re
from pathlib import Path

import pytest
import typer

from queueping_cli.app import COMMANDS, build

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def prose(page):
    return re.sub(r"(?s)```.*?```", "", page.read_text("utf-8"))


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", prose(page))
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def leads_somewhere(page, link):
    path, _, anchor = link.partition("#")
    target = page.parent / path if path else page
    return target.exists() and (not anchor or anchor in anchors(target))


@each_page
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!https?:)([^)]+)\)", prose(page))
    assert [link for link in links if not leads_somewhere(page, link)] == []


@each_page
def test_commands_have_the_options_shown(page):
    text = page.read_text("utf-8").replace("\\\n", "")
    for name, arguments in re.findall(rf"queueping ({'|'.join(COMMANDS)})\b([^`#\n]*)", text):
        command = typer.main.get_command(build([name])).commands[name]
        known = {"--help", *(option for parameter in command.params for option in parameter.opts)}
        assert set(re.findall(r"--[a-z][\w-]*", arguments)) <= known, name + arguments
