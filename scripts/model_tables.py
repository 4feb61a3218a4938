"""Rewrite the tables in docs/models.md from the models' records: python scripts/model_tables.py"""

import re
from pathlib import Path

from gridsolar.app import model_list

PAGE = Path(__file__).parents[1] / "docs" / "models.md"


def table(option: str) -> str:
    entries = list(model_list.entries(option))
    headings = ["name", "form", *(["coefficient sets"] if entries[0].presets else []), "origin"]
    rows = [[f"`{e.name}`", e.form, *([e.presets] if entries[0].presets else []), e.reference] for e in entries]
    return "\n".join(f"| {' | '.join(row)} |" for row in (headings, ["---"] * len(headings), *rows))


def updated(page: str) -> str:
    """The page with a fresh table after each marker, such as <!-- ratio -->."""
    return re.sub(r"(<!-- (\w+) -->\n)(\|.*\n)*", lambda found: f"{found[1]}{table('--' + found[2])}\n", page)


if __name__ == "__main__":
    PAGE.write_text(updated(PAGE.read_text(encoding="utf-8")), encoding="utf-8")
