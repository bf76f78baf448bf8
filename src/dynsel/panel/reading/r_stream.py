"""Walk R's serialised format, as R's serialize.c writes it, and note where each vector lies.

No vector is decoded until it is asked for, so a workspace may hold any other object, of any size.
The libraries for this format convert every object, and fail on some that are common.
"""

import codecs
import io
import re
import struct
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np

# R's numbers for the kinds of object.
SYMBOL = 1
PAIRS = 2
ENVIRONMENT = 4
CALL = 6
WORD = 9
LOGICAL = 10
INTEGER = 13
REAL = 14
COMPLEX = 15
TEXT = 16
LIST = 19
EXPRESSIONS = 20
BYTECODE = 21
POINTER = 22
WEAK_REFERENCE = 23
RAW = 24
S4 = 25
COMPACT = 238  # a vector in a short form, which R calls ALTREP
REFERENCE = 255  # to an object that came earlier in the stream
_LIKE_PAIRS = (PAIRS, 3, 5, CALL, 17)  # also functions, promises and dots
_BUILT_IN = (7, 8)
_CONSTANTS = (241, 242, 250, 251, 252, 253, 254)  # such as NULL and the global environment
_BY_NAME = (247, 248, 249)  # persistent objects, packages and namespaces
_CODE_WITH_ATTRIBUTES = (239, 240)
_CODE_AGAIN = 243
_CODE_SHARED = 244

# Bits in the flags that precede each object.
_HAS_ATTRIBUTES = 1 << 9
_HAS_NAME = 1 << 10

_WIDTHS = {LOGICAL: 4, INTEGER: 4, REAL: 8, COMPLEX: 16, RAW: 1}  # in bytes
_WIDEST_FRAME = 100_000  # a longer list is no data frame, and its items are not kept
_DEEPEST = 100_000  # the recursion limit: a formula nests as deep as it has terms
_SHORT_SEQUENCE = 10**6
INTEGER_NA = -(2**31)
_FOREIGN_ESCAPE = re.compile(rb"""\\(?![0-3][0-7][0-7]|[abfnrtv'"])""")

Word = tuple[int, bytes | None]  # R's marks of its encoding, and its bytes unless it is NA


@dataclass(slots=True)
class Node:
    """An R object. A vector has its place in the stream, and a list has its items."""

    kind: int
    length: int = 0
    start: int = 0
    name: bytes = b""  # a symbol's
    items: list["Node"] = field(default_factory=list)
    tags: list[bytes] = field(default_factory=list)  # the names of a pair list's items
    end: "Node | None" = None  # what a pair list's last link leads to, which is usually NULL
    attributes: dict[bytes, "Node"] = field(default_factory=dict)


class _BinarySource:
    """The values in R's usual, binary form, in the byte order ">" or "<"."""

    def __init__(self, file: io.BytesIO, order: str) -> None:
        self.file = file
        self._order = order
        self._pair = struct.Struct(f"{order}ii")

    def integer(self) -> int:
        return struct.unpack(f"{self._order}i", self.file.read(4))[0]

    def string(self, length: int) -> bytes:
        return self.file.read(length)

    def word(self) -> Word:
        flags, length = self._pair.unpack(self.file.read(8))
        return flags >> 12, None if length < 0 else self.file.read(length)

    def numbers(self, kind: int, count: int) -> np.ndarray:
        code = "f8" if kind == REAL else "i4"
        content = self.file.read(count * _WIDTHS[kind])
        return np.frombuffer(content, self._order + code, count).astype(code)

    def skip(self, kind: int, count: int) -> None:
        self.file.seek(count * _WIDTHS[kind], io.SEEK_CUR)


class _AsciiSource:
    """The values as `ascii = TRUE` writes them, one on each line."""

    def __init__(self, file: io.BytesIO) -> None:
        self.file = file

    def integer(self) -> int:
        return INTEGER_NA if (line := self._line()) == b"NA" else int(line)

    def string(self, length: int) -> bytes:
        escaped = self._line().replace(rb"\\", rb"\134").replace(rb"\?", b"?")
        if _FOREIGN_ESCAPE.search(escaped):
            raise ValueError("an escape that R does not write")
        return codecs.decode(escaped, "unicode_escape").encode("latin-1")[:length]

    def word(self) -> Word:
        flags = self.integer()
        length = self.integer()
        return flags >> 12, None if length < 0 else self.string(length)

    def numbers(self, kind: int, count: int) -> np.ndarray:
        read, dtype = (self._real, np.float64) if kind == REAL else (self.integer, np.int32)
        return np.fromiter((read() for _ in range(count)), dtype, count)

    def skip(self, kind: int, count: int) -> None:
        for _ in range(count * (2 if kind == COMPLEX else 1)):
            self._line()

    def _real(self) -> float:
        text = self._line().decode()
        return np.nan if text == "NA" else float.fromhex(text) if "x" in text else float(text)

    def _line(self) -> bytes:
        if not (line := self.file.readline()):
            raise ValueError("the stream ends early")
        return line.rstrip(b"\r\n")


class Stream:
    """An unpacked .rds file or workspace, walked once from start to end.

    `root` is the file's one object, or the pair list of a workspace's objects.
    """

    def __init__(self, content: bytes) -> None:
        file = io.BytesIO(content)
        if content.startswith(b"RD"):
            file.readline()
        form = file.readline(3).strip()
        self._source = (
            _AsciiSource(file)
            if form == b"A"
            else _BinarySource(file, {b"X": ">", b"B": "<"}[form])
        )
        # The format's version is followed by the writer's version of R, and the oldest reader's.
        version, _, _ = (self._source.integer() for _ in range(3))
        self.encoding = self._string().decode() if version == 3 else "utf-8"  # the writer's own
        self._size = len(content)
        self._seen: list[Node] = []
        with _deep_recursion():
            self.root = self._object()
        if file.tell() > len(content):
            raise ValueError("the stream ends early")

    def numbers(self, vector: Node) -> np.ndarray:
        """Decode a vector of numbers or logicals."""
        self._source.file.seek(vector.start)
        return self._source.numbers(vector.kind, vector.length)

    def words(self, vector: Node) -> Iterator[Word]:
        """Yield the undecoded strings of a vector of text."""
        self._source.file.seek(vector.start)
        return (self._source.word() for _ in range(vector.length))

    def check_length(self, count: float) -> None:
        """Raise if a sequence, stored as its two ends, is too long to be a column.

        Some column of a panel takes a byte or more for each row, so the file's size is a bound.
        """
        if not 0 <= count <= max(self._size, _SHORT_SEQUENCE):
            raise ValueError("a sequence is longer than any frame in the stream")

    def _object(self, flags: int | None = None) -> Node:
        """Read the next object with its attributes. Pass `flags` if they are read already."""
        flags = self._source.integer() if flags is None else flags
        node = Node(flags & 255)
        if node.kind == REFERENCE:
            return self._seen[(flags >> 8 or self._source.integer()) - 1]
        if node.kind in _LIKE_PAIRS:
            return self._pairs(node, flags)
        if node.kind in (SYMBOL, ENVIRONMENT, POINTER, WEAK_REFERENCE, *_BY_NAME):
            self._seen.append(node)
        self._content(node)
        if flags & _HAS_ATTRIBUTES or node.kind in (COMPACT, ENVIRONMENT):
            pairs = self._object()
            node.attributes = dict(zip(pairs.tags, pairs.items, strict=True))
        return node

    def _content(self, node: Node) -> None:
        """Read, or skip, what follows the flags of this kind of object."""
        source = self._source
        if node.kind in (*_WIDTHS, TEXT, LIST, EXPRESSIONS):
            self._vector(node)
        elif node.kind == SYMBOL:
            node.name = source.word()[1] or b""
        elif node.kind in (COMPACT, POINTER):
            node.items = [self._object(), self._object()]
        elif node.kind == ENVIRONMENT:
            source.integer()  # whether it is locked
            node.items = [self._object() for _ in range(3)]
        elif node.kind in _BY_NAME:
            source.integer()
            self._vector(Node(TEXT))
        elif node.kind in (WORD, *_BUILT_IN):
            self._string()
        elif node.kind == BYTECODE:
            source.integer()  # the count of its shared parts
            self._skip_bytecode()
        elif node.kind not in (S4, WEAK_REFERENCE, *_CONSTANTS):
            raise ValueError(f"no object is of kind {node.kind}")

    def _vector(self, node: Node) -> None:
        """Note a vector's place and skip its values, or read a list's items."""
        source = self._source
        if (length := source.integer()) == -1:
            length = source.integer() << 32 | source.integer() & 0xFFFFFFFF
        if length < 0:
            raise ValueError("a negative length")
        node.length = length
        node.start = source.file.tell()
        if node.kind in _WIDTHS:
            source.skip(node.kind, length)
        elif node.kind != TEXT and length <= _WIDEST_FRAME:
            node.items = [self._object() for _ in range(length)]
        else:
            skip = source.word if node.kind == TEXT else self._object
            for _ in range(length):
                skip()

    def _pairs(self, node: Node, flags: int) -> Node:
        """Read a pair list: a chain of links, each with a value and perhaps a name."""
        while flags & 255 in _LIKE_PAIRS:
            if flags & _HAS_ATTRIBUTES:
                self._object()
            node.tags.append(self._object().name if flags & _HAS_NAME else b"")
            node.items.append(self._object())
            flags = self._source.integer()
        node.end = self._object(flags)
        return node

    def _string(self) -> bytes:
        length = self._source.integer()
        return b"" if length < 0 else self._source.string(length)

    def _skip_bytecode(self) -> None:
        self._object()
        for _ in range(self._source.integer()):
            if (kind := self._source.integer()) == BYTECODE:
                self._skip_bytecode()
            else:
                self._skip_code(kind)

    def _skip_code(self, kind: int) -> None:
        """Skip a constant in bytecode, where calls have a layout of their own."""
        while kind in (PAIRS, CALL, _CODE_SHARED, *_CODE_WITH_ATTRIBUTES):
            if kind == _CODE_SHARED:
                self._source.integer()  # its number among the shared parts
                kind = self._source.integer()
            for _ in range(2 if kind in _CODE_WITH_ATTRIBUTES else 1):  # any attributes, and a name
                self._object()
            self._skip_code(self._source.integer())
            kind = self._source.integer()
        if kind == _CODE_AGAIN:
            self._source.integer()
        else:
            self._object()


@contextmanager
def _deep_recursion() -> Iterator[None]:
    limit = sys.getrecursionlimit()
    sys.setrecursionlimit(max(limit, _DEEPEST))
    try:
        yield
    finally:
        sys.setrecursionlimit(limit)
