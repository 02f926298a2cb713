import json
import shutil
import sqlite3
import tarfile
from contextlib import closing
from pathlib import Path

import pandas as pd
import pytest

from tests.product import Product
from tests.released.record import HERE


@pytest.fixture(scope="module")
def released(request, tmp_path_factory):
    """The folder that a release wrote, from the archive that the test's module names."""
    folder = tmp_path_factory.mktemp("released")
    with tarfile.open(Path(__file__).with_name(request.module.ARCHIVE)) as packed:
        packed.extractall(folder, filter="data")
    for path in folder.rglob("*"):
        if path.is_file() and path.suffix != ".npz":
            path.write_text(path.read_text().replace(HERE, str(folder)))
    with closing(sqlite3.connect(folder / "mlflow.db")) as database:
        database.executescript((folder / "mlflow.sql").read_text())
    shutil.copy(Path(__file__).with_name("level.py"), folder)
    product = Product(folder, drawn=False)
    product.commands = json.loads((folder / "commands.json").read_text())
    tables = folder.glob("*/*.csv")
    product.then = {str(path.relative_to(folder)): pd.read_csv(path) for path in tables}

    def assert_as_then(*names, but=()):
        for name in names:
            then = product.then[name].drop(columns=list(but), errors="ignore")
            pd.testing.assert_frame_equal(product.table(name)[list(then)], then, rtol=1e-4)

    product.assert_as_then = assert_as_then
    return product
