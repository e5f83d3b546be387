"""Downloads over https, from a server on this computer with a certificate of its own."""

import shutil
import ssl
import subprocess
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest
import truststore

pytestmark = pytest.mark.skipif(not shutil.which("openssl"), reason="needs openssl to make a certificate")


@pytest.fixture
def certificate(tmp_path):
    request = "req -x509 -nodes -days 1 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1"
    subject = "-subj /CN=127.0.0.1 -addext subjectAltName=IP:127.0.0.1 -addext extendedKeyUsage=serverAuth"
    command = ["openssl", *request.split(), *subject.split(), "-keyout", "key.pem", "-out", "server.pem"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    return tmp_path / "server.pem"


@pytest.fixture
def url(certificate, ecb, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate, certificate.with_name("key.pem"))
    handler = partial(SimpleHTTPRequestHandler, directory=ecb.parent)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        server.socket = context.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"https://127.0.0.1:{server.server_port}/{ecb.name}"
        server.shutdown()


def test_a_certificate_that_only_the_system_knows_is_trusted(garch, ecb, url, certificate, monkeypatch):
    class SystemWithTheCertificate(truststore.SSLContext):
        def __init__(self, protocol):
            super().__init__(protocol)
            self.load_verify_locations(certificate)

    assert "cannot be downloaded" in garch("fit", url, "usd", status=1).err
    monkeypatch.setattr(truststore, "SSLContext", SystemWithTheCertificate)
    assert garch("fit", url, "usd").out == garch("fit", ecb, "usd").out


def test_a_certificate_in_ssl_cert_file_is_trusted(garch, ecb, url, certificate, monkeypatch):
    monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
    assert garch("fit", url, "usd").out == garch("fit", ecb, "usd").out
