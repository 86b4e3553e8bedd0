"""The manual's page of headings. `python -m tests.headings > docs/headings.md` writes it."""

from jaxopt_cells.files.tables import vocabulary as words
from jaxopt_cells.models.plant.tables import KNOWN_AS

_INTRODUCTION = """# Headings

These are the words by which [a table](spreadsheets.md) is read. Case, accents, spacing and punctuation do
not count. A heading may add a unit, "name", or any of these: {fillers}.
Any other heading needs `--column ROLE=HEADING`.

## Columns

Each role is also known by its own name. Where two headings fit, the one before a semicolon wins over those
after it. A heading that only contains a keyword is taken only for a column that the table must have, and
is otherwise a question. So is a `priority`, unless its heading says that 1 is the highest.
A `remark` is a column of a matrix that is no machine.
The roles `rank`, `rate` and `options` exist only for `--column`.
"""


_EVIDENCE = {
    "head a description": f"{words.DESCRIPTIVE} {words.MONEY} {words.MEASUREMENTS}",
    "head remarks": words.REMARKS,
    "speak of a rule": words.RULE_WORDS,
    "make any text a question": words.STOP_WORDS,
    "speak of opening time": words.OPENING_WORDS,
    "make a break of a shift": words.BREAK_WORDS,
}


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
        "A sheet is also known by one word of its name, if its columns fit.",
        "",
        "| Table | Words |",
        "|---|---|",
    ]
    lines += [f"| `{table}` | {_listed(own)} |" for table, own in words.SHEET_WORDS.items()]
    lines += [
        "",
        "In a sheet of `materials`, the date may be headed: "
        f"{'; '.join(words.OF_ONE_MODEL['delivery'].phrases)}.",
    ]
    lines += ["", "## Harmless or open", "", "| Words that | Are |", "|---|---|"]
    lines += [f"| {meaning} | {_listed(own)} |" for meaning, own in _EVIDENCE.items()]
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
    lines += ["", "## Statuses", "", "| Work that is | Has a status of |", "|---|---|"]
    lines += [f"| {state.replace('_', ' ')} | {own} |" for state, own in words.PROGRESS.items()]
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
