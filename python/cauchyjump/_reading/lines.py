"""Text as numbered lines without their comments. Lines of plain numbers cost no Python, however many."""

import re
from collections.abc import Iterator

import numpy as np

from .._base.errors import InputError
from .._base.limits import MAX_DIGITS
from .spelling import close_up, is_placeholder, tidy
from .table import MAX_ROWS, Break, Indices

_ENCODINGS = ["ascii", "utf_8", "cp1252", "utf_16", "utf_16_le", "utf_16_be", "utf_32"]
_MAX_LINES = 16_000_000
_LONGEST_WORD = 2 * MAX_DIGITS + 100

# A line is looked at alone only if it has a byte or a pair that a comment or a split number would have.
_FILLED, _MARKED, _BINARY = 1, 2, 4
_MARKS = b"#%!/@\\`*^([&$>" + bytes(range(128, 256))
_CLASSES = bytes(
    0 if byte in b" \t\n\v\f" else _BINARY if byte < 32 else _FILLED | _MARKED if byte in _MARKS else _FILLED
    for byte in range(256)
)
_MARKED_PAIRS = re.compile(rb" (?:[+-] |[eE][-+0-9])"), re.compile(rb"\+-")

# Grace's settings, Markdown's fences, LaTeX's rules and idle prompts count as comments too.
# PARI's `%1 = ` does not.
_COMMENT = re.compile(
    r'[\s"]*(?:#|%(?![0-9]+ = )|!|//|```|@|(?:&|gp ?>|julia>|>>>?)\s*$'
    r"|\\(?=begin|end|hline|[a-z]+rule|caption|label|centering))+"
)
_TRAILING_COMMENT = re.compile(
    r'"[^"]*"|((?<=[\s0-9])#|(?<=\s)!(?:\s|[^\W\d]{2})|(?<=\s)%\s*[^\W\d]|\\\\\s*(?:\\[a-z]+\s*)?$'
    r"|(?<=[\s0-9])//(?!-?[0-9])(?!\s*[0-9]+\s*(?:$|[,\]])))"
)


def decode(content: bytes) -> bytes:
    """UTF-8, with line feeds."""
    from charset_normalizer import from_bytes

    found = from_bytes(content, cp_isolation=_ENCODINGS, threshold=100, preemptive_behaviour=False).best()
    if found is None:
        raise InputError("the file holds binary data: it is in no format that is read")
    return re.sub(rb"\r(?:\r?\n)?", b"\n", str(found).encode().rstrip(b"\x1a"))


class Lines:
    """`filled` holds the indices, from 0, of the lines that are neither blank nor comments."""

    def __init__(self, content: bytes) -> None:
        self.comments: dict[int, str] = {}
        self.trailing_comments = 0
        self._content = content = self._without_enclosed_comments(_joined(content))
        if len(content) > _MAX_LINES and content.count(b"\n") > _MAX_LINES:
            raise InputError(f"the file is past the size limit of {_MAX_LINES:,} lines")
        self._starts = np.r_[0, np.flatnonzero(np.frombuffer(content, np.uint8) == 10) + 1].astype(np.int32)
        by_byte = np.frombuffer(content.translate(_CLASSES), np.uint8)
        classes = np.bitwise_or.reduceat(by_byte, self._starts[:-1])
        if (binary := np.flatnonzero(classes & _BINARY)).size:
            raise InputError(f"line {binary[0] + 1} holds binary data: the file is in no format that is read")
        for pair in _MARKED_PAIRS:
            found = np.fromiter((match.start() for match in pair.finditer(content)), np.int32)
            classes[np.searchsorted(self._starts, found, side="right") - 1] |= _MARKED
        marked = np.flatnonzero(classes & _MARKED)
        if len(marked) > MAX_ROWS:
            raise InputError(f"the file is past the size limit of {MAX_ROWS:,} lines with more than numbers")
        self._changed: dict[int, str] = {}
        for index in np.flatnonzero(np.diff(self._starts) > _LONGEST_WORD).tolist():
            if any(len(word[0]) > _LONGEST_WORD for word in re.finditer(r"[^\s,;|]+", self[index])):
                raise InputError(f"a value has more than {MAX_DIGITS:,} digits, which is the limit")
        for index in marked.tolist():
            if (cleaned := self._cleaned(index, line := self[index])) != line:
                self._changed[index] = cleaned
            classes[index] = bool(cleaned.strip())
        self.filled = np.flatnonzero(classes).astype(np.int32)

    def __getitem__(self, index: int) -> str:
        if index in self._changed:
            return self._changed[index]
        return self._content[self._starts[index] : self._starts[index + 1] - 1].decode()

    def many(self, indices: Indices) -> list[str]:
        """The same for rising indices, but faster."""
        first, last = int(indices[0]), int(indices[-1])
        run = self._content[self._starts[first] : self._starts[last + 1] - 1].decode().split("\n")
        if len(run) == len(indices) and not self._changed:
            return run
        return [self._changed.get(index) or run[index - first] for index in np.asarray(indices).tolist()]

    def numbered(self, start: int = 0) -> Iterator[tuple[int, str]]:
        return ((index, self[index]) for index in map(int, self.filled[start:]))

    def size(self, indices: Indices) -> int:
        return int(self._starts[indices[-1] + 1] - self._starts[indices[0]])

    def like(self, index: int) -> list[int]:
        """The later lines that differ from this one in their digits at most."""
        pieces = re.split(r"([0-9]+|\s+)", self[index].strip())
        shapes = ("[0-9]+" if p.isdecimal() else r"[ \t]+" if p.isspace() else re.escape(p) for p in pieces)
        pattern = re.compile(rf"\n[ \t]*{''.join(shapes)}[ \t]*(?=\n)".encode())
        found = pattern.finditer(self._content, self._starts[index])
        starts = np.fromiter((match.start() + 1 for match in found), np.int32)
        return list(np.searchsorted(self._starts, starts).tolist())

    def between(self, before: int, after: int) -> Break:
        """What lies between two lines of data."""
        texts = [self.comments.get(index) or self[index] for index in range(before + 1, after)]
        titles = [text.strip() for text in texts if text.strip()]
        return Break(len(texts) - len(titles), " ".join(titles))

    def _cleaned(self, index: int, line: str) -> str:
        line = tidy(line)
        if (start := _COMMENT.match(line)) and not _starts_with_placeholder(line):
            self.comments[index] = line[start.end() :]
            return ""
        for match in _TRAILING_COMMENT.finditer(line):
            if match[1] and not _starts_with_placeholder(line[match.start() : match.start() + 20]):
                self.trailing_comments += not match[1].startswith("\\")
                line = line[: match.start()]
                break
        return close_up(line.replace("$", "") if "&" in line else line)

    def _without_enclosed_comments(self, content: bytes) -> bytes:
        """Mathematica's (* … *). The lines keep their numbers."""
        first, *pieces = content.split(b"(*") if b"*" in content else [content]
        parts = [piece.partition(b"*)") for piece in pieces]
        self.trailing_comments += sum(bool(closed) for _, closed, _ in parts)
        kept = (b"\n" * text.count(b"\n") + b" " + rest if end else b"(*" + text for text, end, rest in parts)
        return first + b"".join(kept)


def _starts_with_placeholder(text: str) -> bool:
    """A spreadsheet's #N/A is a missing value, and must not pass for a comment."""
    return is_placeholder(re.split(r'[\s;,|"]', text.lstrip(' \t"'), maxsplit=1)[0])


def _joined(content: bytes) -> bytes:
    """Join the lines that Mathematica or Maple broke with a backslash. The later lines keep their numbers."""
    if b"\\" not in content:
        return content
    joined, breaks = [], 0
    for line in content.split(b"\n")[:-1]:
        breaks += 1
        if line[-1:] == b"\\" and line[-2:] != b"\\\\" and not line.lstrip().startswith((b"#", b"%%")):
            joined.append(line[:-1])
        else:
            joined.append(line + b"\n" * breaks)
            breaks = 0
    return b"".join(joined) + b"\n"
