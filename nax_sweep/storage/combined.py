"""The tables of several series as one, with their ids in a first column `series`."""

import csv
import io
from collections.abc import Iterator
from pathlib import Path

from nax_sweep.files.archive import write_atomically
from nax_sweep.storage.tables import inert


def join_tables(target: Path, paths: dict[str, Path]) -> None:
    """Join the series' tables, given by id, a file at a time, as they may not fit in memory."""
    headers = {key: _header(path) for key, path in paths.items() if path.exists()}
    if not headers:
        target.unlink(missing_ok=True)
        return
    columns = list(dict.fromkeys(column for header in headers.values() for column in header))

    def chunks() -> Iterator[bytes]:
        yield _text([["series", *columns]])
        for key, header in headers.items():
            body = paths[key].read_bytes().partition(b"\n")[2]
            if header == columns and b'"' not in body:
                start = _text([[inert(key), ""]])[:-1]
                yield b"".join(start + line for line in body.splitlines(keepends=True))
            else:
                rows = csv.DictReader(io.StringIO(body.decode()), header)
                yield _text([[inert(key), *(row.get(c, "") for c in columns)] for row in rows])

    write_atomically(target, chunks())


def _header(path: Path) -> list[str]:
    with path.open(encoding="utf-8", newline="") as file:
        return next(csv.reader(file), [])


def _text(rows: list[list[str]]) -> bytes:
    csv.writer(text := io.StringIO(), lineterminator="\n").writerows(rows)
    return text.getvalue().encode()
