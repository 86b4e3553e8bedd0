"""What the user is told beside a result."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Note:
    """A warning says that a valid plan may not work as its reader expects, so even `--quiet` shows it."""

    text: str
    kind: Literal["remark", "warning"] = "remark"

    def __str__(self) -> str:
        """The line in a result's `notes`."""
        return f"warning: {self.text}" if self.kind == "warning" else self.text
