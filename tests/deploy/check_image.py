"""`make image`: the Dockerfile, built unchanged by buildah and run as compose confines it.

It takes root on Debian, with buildah and debootstrap, and neither a daemon nor an image registry.
So the two base images are stand-ins: a minimal Debian 12 with its own Python 3.11 and, like the
real ones, no bytecode. The build installs from wheels that are fetched beforehand.
"""

import json
import os
import resource
import subprocess
import sys
from contextlib import contextmanager

import httpx
import pytest

from tests.deploy.image import BUILD, FINAL, ROOT, run
from tests.support.processes import free_port, running, tool

pytestmark = pytest.mark.timeout(3_600)

# Run in a mount namespace of its own, with the root as $0.
CONFINE = """
mount --bind "$0" "$0"
mount -o remount,bind,ro "$0"
mount --rbind /dev "$0/dev"
mount --rbind /proc "$0/proc"
mount -t tmpfs tmpfs "$0/tmp"
mount --bind "$0/data" "$0/data"
mount -o remount,bind,rw "$0/data"
exec chroot "$0" "$@"
"""


def make_base(root):
    release = BUILD.last("FROM").split()[0].rpartition("-")[2]
    sources = run(["apt-get", "indextargets", "--format", "$(REPO_URI)", "Label: Debian"]).split()
    options = ["--variant=minbase", "--include=python3,python3-venv,python3-pip"]
    run([tool("debootstrap"), *options, release, root, *sources[:1]])
    (root / "usr/local/bin/python").symlink_to("/usr/bin/python3")
    for bytecode in (root / "usr/lib").rglob("*.pyc"):
        bytecode.unlink()

    wheels = ["--wheel-dir", root / "wheels", "--constraint", ROOT / "constraints.txt"]
    wanted = f"{ROOT}[redis]", "hatchling", "async-timeout"  # the last for Debian's Python, 3.11.2
    run([sys.executable, "-m", "pip", "wheel", *wheels, *wanted])
    [own] = (root / "wheels").glob("queueping-*")
    own.unlink()
    (root / "etc/pip.conf").write_text("[global]\nno-index = true\nfind-links = /wheels\n")


class Container:
    def __init__(self, root, inspection):
        self.root = root
        self.config = inspection["Docker"]["config"]
        self.port = free_port()

    def command(self, *words):
        """As its user, on a read-only root, with no capabilities and a proxy that is down."""
        user, group = self.config["User"].split(":")
        own = f"QUEUEPING_PORT={self.port}", "QUEUEPING_HOST=127.0.0.1"
        return [
            *("unshare", "--mount", "sh", "-ec", CONFINE, self.root),
            *("setpriv", f"--reuid={user}", f"--regid={group}", "--clear-groups"),
            *("--bounding-set=-all", "--no-new-privs"),
            *("env", "-i", f"--chdir={self.config['WorkingDir']}", *self.config["Env"], *own),
            f"http_proxy=http://127.0.0.1:{free_port()}",
            *words,
        ]

    @property
    def health_check(self):
        return self.config["Healthcheck"]["Test"][1:]

    def is_healthy(self):
        done = subprocess.run(self.command(*self.health_check), capture_output=True)
        return done.returncode == 0

    @contextmanager
    def serving(self):
        with running(self.command(*self.config["Entrypoint"], *self.config["Cmd"])) as server:
            server.url = f"http://127.0.0.1:{self.port}"
            server.wait_for(f"{server.url}/healthz")
            yield server


@pytest.fixture(scope="module")
def container(tmp_path_factory):
    assert os.geteuid() == 0, "this needs root, for chroot and mount"
    assert sys.version_info[:2] == (3, 11), "the wheels must suit the image: make PYTHON=python3.11"
    folder = tmp_path_factory.mktemp("build")
    store = ["--storage-driver", "vfs", "--root", folder / "store", "--runroot", folder / "run"]

    def buildah(*arguments):
        return run([tool("buildah"), *store, *arguments]).strip()

    make_base(folder / "base")
    base = buildah("from", "scratch")
    buildah("copy", base, folder / "base", "/")
    buildah("config", "--env", "PATH=/usr/local/bin:/usr/sbin:/usr/bin", base)
    full, slim = (stage.last("FROM").split()[0] for stage in (BUILD, FINAL))
    buildah("commit", "--rm", base, full)
    buildah("tag", full, slim)

    options = ["--isolation", "chroot", "--pull-never", "--format", "docker"]
    buildah("bud", *options, "--tag", "queueping", ROOT)
    inspection = json.loads(buildah("inspect", "--type", "image", "queueping"))
    yield Container(buildah("mount", buildah("from", "--pull-never", "queueping")), inspection)
    run(["rm", "-rf", "--one-file-system", folder])


def test_it_serves_confined_and_keeps_its_data_through_a_restart(container):
    with httpx.Client(trust_env=False) as web:
        with container.serving() as server:
            assert container.is_healthy()
            assert web.post(f"{server.url}/ping", json={"position": 120}).status_code == 204
            for page in ("", "docs", "metrics"):
                assert web.get(f"{server.url}/{page}").status_code == 200
        assert server.process.returncode == 0
        assert not container.is_healthy()
        with container.serving() as server:
            assert web.get(f"{server.url}/estimate").json()["status"] != "no_data"


def test_it_is_confined(container):
    status = run(container.command("cat", "/proc/self/status"))
    assert "Uid:\t10001" in status
    assert "CapBnd:\t0000000000000000" in status
    done = subprocess.run(container.command("touch", "/var/tmp/x"), capture_output=True, text=True)
    assert "Read-only file system" in done.stderr


def test_it_can_draw(container):
    arguments = "simulate", "mm1", "--members", "200", "--plot", "/tmp/plot.png"
    run(container.command(*container.config["Entrypoint"], *arguments))


def test_a_health_check_costs_a_small_part_of_what_python_would(container):
    def cpu_s(*words, times=20):
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        run(container.command("sh", "-ec", f'for _ in $(seq {times}); do "$@"; done', "sh", *words))
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
        return (after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime) / times

    with container.serving():
        ours, pythons = cpu_s(*container.health_check), cpu_s("python", "-Sc", "import http.client")
    print(
        f"\nCPU a health check: {ours * 1e3:.1f} ms; to import http.client: {pythons * 1e3:.0f} ms"
    )
    assert ours < pythons / 10
