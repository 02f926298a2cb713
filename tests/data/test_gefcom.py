import hashlib
import http.server
import threading

import pytest

from nax_sweep import InputError
from nax_sweep.data import gefcom
from tests.product import free_port

CONTENT = b"a simulated table\n"
SHA256 = hashlib.sha256(CONTENT).hexdigest()


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("NAX_SWEEP_CACHE", str(tmp_path))


@pytest.fixture
def server():
    requests = []

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            requests.append(self.path)
            self.send_response(200)
            self.end_headers()
            self.wfile.write(CONTENT)

    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as httpd:
        threading.Thread(target=httpd.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{httpd.server_port}/table.csv", requests
        httpd.shutdown()


def test_downloads_once(server):
    url, requests = server
    assert gefcom.fetch(url, SHA256) == gefcom.fetch(url, SHA256)
    assert gefcom.fetch(url, SHA256).read_bytes() == CONTENT
    assert len(requests) == 1


def test_a_wrong_checksum_is_refused_and_not_kept(server, tmp_path):
    with pytest.raises(InputError, match="checksum"):
        gefcom.fetch(server[0], "0" * 64)
    assert not list(tmp_path.iterdir())


def test_offline_it_says_what_to_fetch_and_where_to_put_it(tmp_path):
    url = f"http://127.0.0.1:{free_port()}/table.csv"
    with pytest.raises(InputError) as refusal:
        gefcom.fetch(url, SHA256)
    assert url in str(refusal.value)
    assert str(tmp_path / "gefcom2017.csv") in str(refusal.value)


def test_the_source_is_the_listed_one(shared):
    listed = (shared / "SOURCES.tsv").read_text().splitlines()[1].split("\t")
    assert gefcom.URL.endswith("/".join(listed[1:4]))
    assert listed[4] == gefcom.SHA256
