"""Who made a schedule, who correlates it, and what the operators are told."""

import re
import textwrap
from dataclasses import dataclass, replace
from typing import Any
from unicodedata import normalize

from vlbisched.scheduling.model.plan import Plan

_NOBODY = "NONE"
_WIDTH = 100  # of a comment's text; with its label it stays below the 128 bytes that VEX parsers take
_REMARK = re.compile(r"^[ \t]*\*[ \t]*(Contact|Note):[ \t]*(.*?)[ \t]*$", re.M)
# drudg searches all of $PARAM for these and their abbreviations, and takes the next word for the value.
_DRUDG_KEYWORDS = ("CORRELATOR", "EARLY", "MARK6_OFF", "SOURCE", "SETUP", "TAPE")


@dataclass(frozen=True)
class Heading:
    """As the files have it: in ASCII, and without what their syntax reserves."""

    description: str = ""
    scheduler: str = ""
    correlator: str = ""
    contacts: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()  # lines

    @classmethod
    def of(cls, plan: Plan, name: str) -> "Heading":
        notes = [line for paragraph in _ascii(plan.notes).split("\n") for line in textwrap.wrap(paragraph, _WIDTH)]
        return cls(
            description=_harmless(plan.description or "") or name,
            scheduler=_harmless(plan.scheduler or "") or _NOBODY,
            correlator=_harmless(plan.correlator or "") or _NOBODY,
            contacts=tuple(_ascii(contact).strip()[:_WIDTH] for contact in plan.contacts),
            notes=tuple(notes),
        )

    def remark_lines(self) -> list[str]:
        return [*(f"* Contact: {one}" for one in self.contacts), *(f"* Note: {line}" for line in self.notes)]

    def with_remarks_in(self, text: str) -> "Heading":
        """A file's own remark lines, where it has any."""
        found = _REMARK.findall(text)
        contacts = tuple(words for label, words in found if label == "Contact")
        notes = tuple(words for label, words in found if label == "Note")
        return replace(self, contacts=contacts or self.contacts, notes=notes or self.notes)

    def plan_keys(self, known: "Heading") -> dict[str, Any]:
        """The keys of a plan for what differs from `known`. A plan keeps what a file's heading cannot spell."""
        keys: dict[str, Any] = {}
        if self.description and self.description != known.description:
            keys["description"] = self.description[:_WIDTH]
        for key in ("scheduler", "correlator"):
            word = re.sub(r"[^A-Za-z0-9&+./-]+", "_", getattr(self, key)).strip("_&+./-")[:16]
            if word and word.upper() != _NOBODY and getattr(self, key) != getattr(known, key):
                keys[key] = word
        if self.contacts != known.contacts:
            keys["contacts"] = [contact[:_WIDTH] for contact in self.contacts if contact]
        if self.notes != known.notes:
            keys["notes"] = "\n".join(self.notes)
        return keys


def _ascii(text: str) -> str:
    return re.sub(r"[^\n -~]", " ", normalize("NFKD", text).encode("ascii", "ignore").decode())


def _harmless(text: str) -> str:
    """One line that neither VEX nor drudg can take for anything but a name."""
    words = re.sub(r'[;:=*$"]', " ", _ascii(text)).replace("&", "+").split()
    return " ".join(f"_{word}" if _is_keyword(word) else word for word in words)


def _is_keyword(word: str) -> bool:
    return any(keyword.startswith(word.upper()) for keyword in _DRUDG_KEYWORDS)
