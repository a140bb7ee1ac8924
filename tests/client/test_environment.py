"""Proxies and certificates that the environment names."""

import os
import ssl
import subprocess

import httpx
import pytest

from queueping import InputError
from queueping_agents.client import Client, environment
from queueping_agents.client.environment import proxy_for
from tests.client.recorder import recording
from tests.client.scripted import ALWAYS
from tests.support.processes import tool, wait_until

PROXY = "http://127.0.0.1:3128"
# An address of this machine that the client does not know for one.
ELSEWHERE = "127.0.0.2"


@pytest.fixture(autouse=True)
def setenv(monkeypatch):
    for name in os.environ:
        if name.lower().endswith("_proxy") or name.startswith("SSL"):
            monkeypatch.delenv(name)
    return lambda **variables: [monkeypatch.setenv(*each) for each in variables.items()]


def deliver(url):
    with Client(url) as client:
        client.join(1, settings=ALWAYS)
        assert client.flush(60)


@pytest.mark.parametrize(
    ("no_proxy", "exempt", "proxied"),
    [
        ("fd00::/8", "http://[fd12::1]", "http://[2001:db8::1]"),
        ("[fd00::1]", "http://[fd00:0::1]:8000", "http://[fd00::2]"),
        ("[fd00::1]:8000", "http://[fd00::1]:8000", "http://[fd00::1]:8001"),
        ("192.0.2.0/28", "http://192.0.2.15", "http://192.0.2.16"),
        ("192.0.2.1", "http://192.0.2.1:8000", "http://192.0.2.11"),
        ("Gate.test", "https://a.gate.test", "https://stargate.test"),
        (".gate.test", "https://a.gate.test", "https://gate.test.example"),
        ("*.gate.test", "https://a.gate.test", "https://test"),
        ("gate.test:443", "https://gate.test", "http://gate.test"),
        ("http://gate.test", "http://gate.test", "https://gate.test"),
        ("bücher.test", "http://xn--bcher-kva.test", "http://bucher.test"),
        ("[::1], <local> a:b,/8,.,,[ gate.test", "http://gate.test", "http://other.test."),
        ("", "http://localhost:8000", "http://localhost.test"),
    ],
)
def test_no_proxy_covers_what_it_names_and_no_more(setenv, no_proxy, exempt, proxied):
    setenv(ALL_PROXY=PROXY, NO_PROXY=no_proxy)
    assert proxy_for(httpx.URL(exempt)) is None
    assert proxy_for(httpx.URL(proxied)) == PROXY


def test_the_proxy_of_the_scheme_comes_first_and_a_star_exempts_all(setenv):
    setenv(https_proxy="127.0.0.1:3128", HTTPS_PROXY="bad://", HTTP_PROXY="bad://", ALL_PROXY="x")
    assert proxy_for(httpx.URL("https://gate.test")) == PROXY
    setenv(NO_PROXY="other.test,*")
    assert proxy_for(httpx.URL("http://gate.test")) is None


def test_pings_go_through_the_proxy_unless_the_server_is_exempt(setenv):
    with recording() as proxy, recording(ELSEWHERE) as server:
        url = f"http://{ELSEWHERE}:{server.server_port}/line"
        setenv(HTTP_PROXY=f"http://127.0.0.1:{proxy.server_port}", NO_PROXY="fd00::/8,[::1]")
        deliver(url)
        setenv(NO_PROXY="fd00::/8,127.0.0.0/8")
        deliver(url)
    assert (proxy.targets, server.targets) == ([f"{url}/pings"], ["/line/pings"])


def test_variables_that_have_no_bearing_on_the_server_do_no_harm(setenv):
    setenv(HTTPS_PROXY="socks4://[", SSL_CERT_FILE="/missing.pem", NO_PROXY="fd00::/8")
    with recording(ELSEWHERE) as server:
        deliver(f"http://{ELSEWHERE}:{server.server_port}")
    assert server.positions() == [1]


@pytest.mark.parametrize(
    ("variable", "text", "advice"),
    [
        ("ALL_PROXY", "socks5://me:s3cret@127.0.0.1:1080", "pip install socksio"),
        ("all_proxy", "socks://me:s3cret@127.0.0.1:1080", "not the address"),
        ("HTTPS_PROXY", "http://me:s3cret@", "not the address"),
        ("https_proxy", "me:s3cret@127.0.0.1:port", "not the address"),
        ("https_proxy", "127.0.0.1:99999", "not the address"),
        ("SSL_CERT_FILE", "/missing.pem", "No such file"),
        ("SSL_CERT_FILE", __file__, "no certificate"),
        ("SSLKEYLOGFILE", "/missing/keys", "No such file"),
    ],
)
def test_a_variable_that_cannot_be_used_is_named(setenv, monkeypatch, variable, text, advice):
    monkeypatch.setattr(environment, "find_spec", lambda _name: None)
    setenv(**{variable: text})
    with pytest.raises(InputError, match=f"^{variable} .*{advice}") as error:
        Client(f"https://{ELSEWHERE}")
    assert "s3cret" not in str(error.value)


def test_a_private_certificate_is_trusted_only_once_it_is_named(setenv, tmp_path, caplog):
    pem = tmp_path / "server.pem"
    request = "req -x509 -newkey ed25519 -nodes -subj /CN=gate -addext subjectAltName=DNS:localhost"
    command = [tool("openssl"), *request.split(), "-keyout", pem, "-out", pem]
    subprocess.run(command, check=True, capture_output=True)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(pem)
    with recording(tls=tls) as server:
        url = f"https://localhost:{server.server_port}"
        client = Client(url)
        client.join(2, settings=ALWAYS)
        wait_until(lambda: "CERTIFICATE_VERIFY_FAILED" in caplog.text, "a warning")
        client.close(0)
        setenv(SSL_CERT_FILE=str(pem))
        deliver(url)
    assert server.positions() == [1]
