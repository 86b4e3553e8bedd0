"""The manual's page of headings. `python -m tests.headings > docs/headings.md` writes it."""

from jaxopt_cells.files.tables import vocabulary as words
from jaxopt_cells.models.plant.tables import KNOWN_AS

_INTRODUCTION = """# Headings

These are the words by which [a table](spreadsheets.md) is read. Case, accents, spacing and punctuation do
not count. A heading may add a unit, "name", or any of these: {fillers}.
Any other heading needs `--column ROLE=HEADING`.

## Columns

Each role is also known by its own name. Where two headings fit, the one before a semicolon wins over those
after it. A heading that only contains a keyword is taken last, if its cells fit, and with a warning.
A `priority` is never used by itself, and a `remark` is a column of a matrix that is no machine.
The roles `rank` and `options` exist only for `--column`.
"""


def _listed(text):
    return ", ".join(text.split())


def page():
    lines = [_INTRODUCTION.format(fillers=_listed(f"{words.IDENTIFIERS} {words.FILLERS}"))]
    lines += ["| Role | Also | Keywords |", "|---|---|---|"]
    lines += [
        f"| `{role}` | {'; '.join(own.phrases)} | {_listed(own.keywords)} |"
        for role, own in words.MEANINGS.items()
    ]
    lines += ["", "## Sheets", "", "| Table | Also |", "|---|---|"]
    lines += [f"| `{table}` | {names} |" for table, names in words.SHEETS.items()]
    lines += [
        "",
        "## A plant",
        "",
        "In [a plant](plant.md#workbooks), these take the place of the above.",
        "",
    ]
    lines += ["| Role or table | Also |", "|---|---|"]
    lines += [
        f"| `{role}` | {'; '.join([meaning.replace('_', ' '), *words.OF_ONE_MODEL[meaning].phrases])} |"
        for role, meaning in KNOWN_AS.items()
    ]
    lines += [f"| the sheet `{table}` | {names} |" for table, names in words.SHEETS_OF_A_PLANT.items()]
    lines += [f"| a period, with a number | {_listed(words.PERIOD_WORDS)} |"]
    lines += [f"| a period by itself | a number, a date, {_listed(words.PERIOD_NAMES)} |"]
    ends = " ".join(words.DEMAND_ENDS.values())
    lines += [f"| beside a period | {_listed(words.BESIDE_A_PERIOD)}; and for the ends, {_listed(ends)} |"]
    lines += ["", "## Units", "", "| Unit | Also |", "|---|---|"]
    lines += [f"| {unit} | {_listed(names)} |" for unit, names in words.TIME_UNITS.items()]
    lines += [f'| for each piece, after a slash or "per" | {_listed(words.PIECE_WORDS)} |']
    lines += [f"| for the lot, likewise | {_listed(words.LOT_WORDS)} |"]
    lines += ["", "## Summaries", "", f"These words mark a summary: {_listed(words.SUMMARY_WORDS)}."]
    lines += [
        f"In a matrix these do too, if its numbers sum up the others: {_listed(words.VAGUE_SUMMARY_WORDS)}."
    ]
    return "\n".join([*lines, ""])


if __name__ == "__main__":
    print(page(), end="")
