"""SEG-Y's 3200-byte text headers: 40 cards of 80 characters, in EBCDIC or ASCII."""

import re
import textwrap
from itertools import groupby

TEXT_BYTES, _CARD = 3200, 80
_SHORTEST_NOTE = 20  # characters
_PLAIN = " 0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz"
_BLANK_CARD = re.compile(r"(C ?\d{0,2})?[ \0\r\n]*", re.IGNORECASE)
_CARD_NUMBER = re.compile(r"^C ?\d{0,2}(?: |$)", re.IGNORECASE)
_CLOSING = re.compile(r" *(SEG.?Y.?REV[ \d.]*$|END (TEXTUAL|EBCDIC))", re.IGNORECASE)
_REVISIONS = ("SEG Y REV1", "SEG-Y_REV2.0")
_END_STANZA = re.compile(r"\(\(\s*(seg\s*:)?\s*end\s*text\s*\)\)", re.IGNORECASE)


def encoding_of(block: bytes) -> str:
    """EBCDIC, unless the first cards read better as ASCII. Later cards may hold junk."""
    first = block.replace(b"\0", b"")[: 2 * _CARD]
    return min(("cp037", "latin-1"), key=lambda codec: len(first.translate(None, _PLAIN.encode(codec))))


def is_text(block: bytes) -> bool:
    """Whether a block is text or blank, rather than traces."""
    text = block.rstrip(b"\0").decode(encoding_of(block))
    return sum(not (" " <= letter <= "~" or letter in "\r\n\t") for letter in text) <= 0.05 * len(text)


def ends_text(block: bytes) -> bool:
    """Whether this is the last of an uncounted run of extended text headers."""
    return bool(_END_STANZA.search(block.decode(encoding_of(block))))


def decode_text(block: bytes) -> str:
    """The block's lines, with control characters blanked so that they are safe to print."""
    text = block.decode(encoding_of(block))
    lines = text.split("\n") if "\n" in text else _cards(text)
    return "\n".join("".join(c if c.isprintable() else " " for c in line).rstrip() for line in lines)


def new_text(text: str, revision: int) -> bytes:
    """An EBCDIC header that holds `text`."""
    return from_cards(_wrap(text, 38), revision)


def from_cards(lines: list[str], revision: int) -> bytes:
    """An EBCDIC header of up to 40 lines. The standard's last two follow, if there is room."""
    closing = [_REVISIONS[revision == 2], "END TEXTUAL HEADER"] if len(lines) <= 38 else []
    lines = [*lines, *[""] * (40 - len(lines) - len(closing)), *closing]
    return "".join(_card(k, re.sub(r"[^ -~]", "?", line)) for k, line in enumerate(lines)).encode("cp037")


def of_revision(block: bytes, revision: int) -> bytes:
    """The block, with card 39 put right if it names a revision."""
    codec, card = encoding_of(block), slice(38 * _CARD, 39 * _CARD)
    if not re.search(r"SEG.?Y.?REV", block[card].decode(codec), re.IGNORECASE):
        return block
    return block[: card.start] + _card(38, _REVISIONS[revision == 2]).encode(codec) + block[card.stop :]


def with_whole_note(block: bytes, note: str, revision: int) -> tuple[bytes, int]:
    """As `with_note` if all of it fits. Else the note comes first; and how many old lines are then lost."""
    lines = _wrap(note, 38)
    if len(_free_cards(_cards(block.decode(encoding_of(block))))) >= len(lines):
        return with_note(block, note) or block, 0
    old = [_CARD_NUMBER.sub("", line)[: _CARD - 4] for line in decode_text(block).splitlines()]
    old = [line for line in old if line.strip() and not _CLOSING.match(line)]
    return from_cards([*lines, *old][:38], revision), max(len(lines) + len(old) - 38, 0)


def with_note(block: bytes, note: str) -> bytes | None:
    """The block with `note` on its longest run of blank cards, or after a short one; None if neither."""
    codec = encoding_of(block)
    cards = _cards(block.decode(codec))
    free = _free_cards(cards)
    if not free:
        return _with_short_note(cards, note, codec)
    for number, line in zip(free, _wrap(note, len(free)), strict=False):
        ending = cards[number][len(cards[number].rstrip("\r\n")) :][-2:]
        cards[number] = _card(number, line)[: _CARD - len(ending)] + ending
    return "".join(cards).encode(codec)


def _free_cards(cards: list[str]) -> list[int]:
    runs = groupby(range(len(cards)), key=lambda number: bool(_BLANK_CARD.fullmatch(cards[number])))
    return max((list(numbers) for blank, numbers in runs if blank), key=len, default=[])


def _with_short_note(cards: list[str], note: str, codec: str) -> bytes | None:
    # Programs read the last two cards, which state the revision and end the header.
    used = [len(card.rstrip(" \0\r\n")) + 2 for card in cards[:-2]]
    number = used.index(min(used))
    start, stop = used[number], max(len(cards[number].rstrip("\r\n")), _CARD - 2)
    if stop - start < _SHORTEST_NOTE:
        return None
    words = textwrap.shorten(" ".join(_wrap(note, 40)), stop - start, placeholder="...")
    cards[number] = cards[number][: start - 2] + f"  {words}".ljust(stop - start + 2) + cards[number][stop:]
    return "".join(cards).encode(codec)


def _cards(text: str) -> list[str]:
    return [text[start : start + _CARD] for start in range(0, len(text), _CARD)]


def _card(number: int, line: str) -> str:
    return f"C{number + 1:2} {line}".ljust(_CARD)


def _wrap(text: str, most: int) -> list[str]:
    plain = re.sub(r"[^ -~\n]", "?", text)
    lines = [line for part in plain.splitlines() for line in textwrap.wrap(part, _CARD - 6) or [""]]
    return lines if len(lines) <= most else [*lines[: most - 1], lines[most - 1][: _CARD - 9] + "..."]
