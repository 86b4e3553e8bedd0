"""A part of a solve that fails must not take the plan with it."""

from jaxopt_cells.core.notes import Note


def note_of(error: Exception, part: str) -> Note:
    cause = (str(error).strip() or "no message").splitlines()[0][:200]
    return Note(
        f"{part} failed ({type(error).__name__}: {cause}); the plan is checked all the same", "warning"
    )
