"""What is cached is used again, and what is damaged or foreign is made afresh."""

import os
import sqlite3
from contextlib import closing

import numpy as np
import pandas as pd
import pytest

from nax_sweep.config.address import of_file
from nax_sweep.files import cache
from nax_sweep.models.lowering import lower, runnable
from nax_sweep.models.runtime import tensorflow
from nax_sweep.tracking.client import create_sqlite, mlflow_module
from tests.product import UNTRACKED


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("NAX_SWEEP_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


def test_only_what_was_kept_under_a_key_is_recalled(folder, monkeypatch):
    cache.keep("kind", "a", b"first")
    (first,) = folder.glob("kind/*")
    cache.keep("kind", "b", b"second")
    (second,) = set(folder.glob("kind/*")) - {first}
    assert [cache.recall("kind", key) for key in "abc"] == [b"first", b"second", None]
    whole = first.read_bytes()
    for content in (b"", whole[:-1], whole[:-1] + b"x", second.read_bytes()):
        first.write_bytes(content)
        assert cache.recall("kind", "a") is None
    monkeypatch.setattr(os, "getuid", lambda: second.stat().st_uid + 1, raising=False)
    assert cache.recall("kind", "b") is None


def test_the_cache_is_bounded_and_may_be_unwritable(folder, monkeypatch):
    monkeypatch.setattr(cache, "MOST_FILES", 3)
    for key in "abcde":
        cache.keep("kind", key, b"content")
    assert len(list(folder.glob("kind/*"))) == 3
    (folder / "blocked").touch()
    cache.keep("blocked", "a", b"content")
    assert cache.recall("blocked", "a") is None


def test_a_store_from_the_cache_is_what_mlflow_builds(folder, tmp_path):
    def schema(name):
        with closing(sqlite3.connect(tmp_path / name)) as database:
            tables = database.execute("select sql from sqlite_master where sql not null").fetchall()
            version = database.execute("select * from alembic_version").fetchall()
        # Constraints come in no fixed order.
        return version, sorted(sorted(sql.replace(",", " ").split()) for (sql,) in tables)

    for name in ("first.db", "cached.db"):
        create_sqlite(tmp_path / name)
    assert len(list(folder.glob("stores/*"))) == 1
    mlflow_module().MlflowClient(of_file(tmp_path / "own.db").uri).search_experiments()
    assert schema("cached.db") == schema("own.db")


@pytest.mark.slow
def test_programs_are_reused_and_a_damaged_one_is_compiled_again(product, folder):
    two_programs = ["model.neurons=4,8", "model.max_epochs=20", "select.members=1"]

    def sweep(out):
        product.run("-m", "grid=smoke", *UNTRACKED, *two_programs, f"out={out}")
        return {path: path.stat().st_ino for path in folder.glob("programs/*")}

    product.environment["NAX_SWEEP_CACHE"] = str(folder)
    kept = sweep("cold")
    damaged, *whole = sorted(kept)
    for path in (damaged, *folder.glob("lowered/*")):
        path.write_bytes(path.read_bytes()[:-1000] + bytes(1000))
    now = sweep("warm")
    assert whole
    assert [path for path in now if now[path] != kept.get(path)] == [damaged]
    pd.testing.assert_frame_equal(product.scores("warm"), product.scores("cold"), check_exact=True)


RETURNING = """
import nax_sweep as nax
from nax_sweep.models import compiled

compiled.prepare_compiler()
history = nax.read("demo").between("2008-01-01", "2010-12-31")
for neurons, batch in ((3, 25), (8, 25), (3, 32), (3, "full"), (3, 25)):
    fitted = nax.Nax(neurons=neurons, batch_size=batch, max_epochs=2).fit(history)
    print(fitted.moments(history.drivers)[0].sum())
"""


@pytest.mark.slow
def test_each_shape_has_its_own_program_and_a_worker_comes_back_to_one(product, folder):
    product.environment["NAX_SWEEP_CACHE"] = str(folder)
    first, *_, last = product.python(RETURNING).split()
    assert first == last
    assert len(list(folder.glob("programs/*"))) == 3


@pytest.mark.slow
def test_the_cache_and_the_tuning_of_the_compiler_change_no_result(product):
    code = RETURNING.replace('(8, 25), (3, 32), (3, "full"), (3, 25)', "")
    code += """
for settings in ({"unroll": "full"}, {"unroll": 7, "neurons": (3, 3), "feedback": "hidden"}):
    print(nax.Nax(max_epochs=2, **settings).fit(history).moments(history.drivers)[0].sum())
"""
    assert product.python(code) == product.python(code.replace("compiled.prepare_compiler()", ""))


def test_a_lowered_function_has_one_name_whatever_tensorflow_did_before():
    """The cache finds a compiled program by that name. TensorFlow has no public way to fix it."""
    tf, arguments = tensorflow(), (np.ones(3, "f"),)
    lowered = lower(tf.function(lambda values: 2 * values, jit_compile=True), arguments)
    first, second = (runnable(lowered, arguments, "doubled") for _ in range(2))
    assert len({each.get_concrete_function(*arguments).name for each in (first, second)}) == 1
    assert second(*arguments).numpy().tolist() == [2, 2, 2]
