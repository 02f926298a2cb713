"""Find files, and read their text within limits."""

import codecs
import glob
import re
from pathlib import Path
from typing import TypeVar

from nax_sweep.config.data import DataSettings, Names, as_tuple
from nax_sweep.data.reading.columns import LOAD_WORDS
from nax_sweep.data.weather import KINDS, plain
from nax_sweep.messages.errors import InputError, suggestion

T = TypeVar("T", str, Path)
MOST_BYTES = 1_000_000_000  # for one file, after decompression
MOST_ROWS = 10_000_000  # 95 years of five-minute rows
MOST_ROWS_IN_ALL = 50_000_000  # 10,000 daily series of 13 years
MOST_COLUMNS = 12_000
SUFFIXES = (
    *(".csv", ".tsv", ".txt", ".dat", ".xls", ".xlsx", ".xlsm", ".ods", ".parquet", ".pq"),
    *(".gz", ".bz2", ".xz", ".zip"),
)
# These are often pages or descriptions, and count as data only where there is nothing else.
OTHER_SUFFIXES = (".xml", ".html", ".htm", ".nem12", ".mdff", ".tar", ".tgz")
CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp932", "gb18030", "cp949", "big5", "cp850")
MARKS = (
    *((codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF32_BE, "utf-32")),
    *((codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16")),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def find_files(names: Names, setting: str) -> list[Path]:
    """Return the data files that paths, folders or globs name, or refuse the setting."""
    found: list[Path] = []
    for name in as_tuple(names):
        path = Path(name).expanduser()
        if archive_of(path) is not None:
            found.append(path)
            continue
        if path.is_dir():
            some = [p for p in path.iterdir() if not p.name.startswith((".", "~$"))]
            some = data_among([p for p in some if not re.match(r"(?i)read.?me|licen[cs]e", p.name)])
        else:
            some = [path] if path.exists() else [Path(p) for p in glob.glob(str(path))]
        if not (some := [p for p in some if p.is_file()]):
            near = sorted(path.parent.iterdir()) if path.parent.is_dir() else []
            files = [p for p in near if p.suffix.lower() in SUFFIXES and not path.is_dir()]
            remedy = suggestion(path, files) or "Name a CSV, Excel or Parquet file."
            raise InputError("`{}={}` matches no data file. {}", setting, name, remedy)
        found += sorted(some)
    return list(dict.fromkeys(found))


def data_among(paths: list[T], *more: str) -> list[T]:
    """Return the paths whose suffix is that of data, or one of `more`."""
    for suffixes in ((*SUFFIXES, *more), OTHER_SUFFIXES):
        if found := [path for path in paths if Path(path).suffix.lower() in suffixes]:
            return found
    return []


def archive_of(path: Path) -> tuple[Path, str] | None:
    """Return the archive and the pattern in a path such as `all.zip/load*.csv`, if it is one."""
    archive = next((parent for parent in path.parents if parent.is_file()), None)
    return None if archive is None else (archive, path.relative_to(archive).as_posix())


def require_size(name: str, size: int = 0, rows: int = 0) -> None:
    """Refuse a file of so many bytes or rows, if that is past the limits."""
    if size > MOST_BYTES or rows > MOST_ROWS:
        raise InputError(
            f"{name} is past the limit of {MOST_BYTES / 1e9:g} GB a file (uncompressed) and "
            f"{MOST_ROWS:,} rows. Split it into several files, or use a longer step."
        )


def require_rows(rows: int) -> None:
    """Refuse data of so many rows, in all its files, if that is past the limit."""
    if rows > MOST_ROWS_IN_ALL:
        raise InputError(
            f"The data are past the limit of {MOST_ROWS_IN_ALL:,} rows. Keep fewer years or "
            "series, or use a longer step."
        )


def read_text(name: str, content: bytes, settings: DataSettings) -> tuple[str, str]:
    """Return a file's text and the name of its encoding."""
    marked = next((named for mark, named in MARKS if content.startswith(mark)), None)
    encoding = marked or settings.encoding or _guess_encoding(content, settings)
    try:
        text = content.decode(encoding)
    except (UnicodeError, LookupError) as error:
        said = "{} cannot be read as {} ({}). Set `data.encoding`, or save the file as UTF-8."
        raise InputError(said, name, encoding, str(error)[:80]) from None
    if "\0" in text:
        raise InputError(f"{name} is damaged, or is not text. Save it as CSV, or as .xlsx.")
    text = text.lstrip("\ufeff").rstrip("\x1a")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n"), encoding


def _guess_encoding(content: bytes, settings: DataSettings) -> str:
    head = content[:4000]
    if head.count(0) > len(head) / 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    if _decodes(content, "utf-8"):
        return "utf-8"
    lines = (line for line in content[:2_000_000].splitlines()[:-1] if not line.isascii())
    sample = b"\n".join(list(lines)[:50])
    # A header is too short for statistics, so known words and the user's own names vote first.
    names = [*as_tuple(settings.date), *as_tuple(settings.load), *as_tuple(settings.weather)]
    words = "|".join([*(re.escape(plain(n)) for n in names), LOAD_WORDS, *KINDS.values(), "万"])
    votes = {
        page: len(re.findall(words, plain(sample.decode(page))))
        for page in CODE_PAGES
        if _decodes(sample, page)
    }
    best = [page for page, count in votes.items() if count == max(votes.values())]
    if len(best) > 1 and re.search(rb"[\x80-\xff]{3}", sample):
        from charset_normalizer import from_bytes

        if (match := from_bytes(sample, cp_isolation=best).best()) is not None:
            return match.encoding
    return best[0] if best else "latin-1"


def _decodes(content: bytes, encoding: str) -> bool:
    try:
        content.decode(encoding)
    except UnicodeError:
        return False
    return True
