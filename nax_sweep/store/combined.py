"""The tables of a group's series as one, with their ids in a first column `series`."""

import csv
import io
from collections.abc import Iterator
from pathlib import Path

from nax_sweep.archive import write_atomically
from nax_sweep.store.folder import Store
from nax_sweep.store.group import Member
from nax_sweep.store.tables import inert


def combine(store: Store, members: list[Member], name: str) -> None:
    """Join the members' tables of that name, a file at a time, as they may not fit in memory."""
    paths = {member.id: member.store(store).root / name for member in members}
    headers = {key: _header(path) for key, path in paths.items() if path.exists()}
    if not headers:
        (store.root / name).unlink(missing_ok=True)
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

    write_atomically(store.root / name, chunks())


def _header(path: Path) -> list[str]:
    with path.open(encoding="utf-8", newline="") as file:
        return next(csv.reader(file), [])


def _text(rows: list[list[str]]) -> bytes:
    csv.writer(text := io.StringIO(), lineterminator="\n").writerows(rows)
    return text.getvalue().encode()
