"""The compose file's services, run as local processes.

Each keeps its own command, environment, health check and mounted files. Only places change:
every address becomes a free port of 127.0.0.1, and every path a folder of the test's. As when
Docker has a proxy, each is handed one, and it refuses every connection.
"""

import re
import shlex
import socket
import subprocess
from contextlib import ExitStack

import yaml

from tests.deploy.image import FINAL, ROOT, base_environment, under
from tests.support.processes import free_port, running, tool, wait_until

COMPOSE_FILE = ROOT / "docker-compose.yml"
_VARIABLE = re.compile(r"\$\$|\$\{(\w+):-([^}]*)\}")

# What each service listens on inside its container.
PORTS = {
    "server": 8000,
    "fleet": 8001,
    "prometheus": 9090,
    "grafana": 3000,
    "valkey": 6379,
    "replica-1": 8000,
    "replica-2": 8000,
    "proxy": 8080,
}
_DOCKERS_PROXY = "a proxy that never starts"
_STAND_INS = {"valkey-server": ["redis-server"], "valkey-cli": ["redis-cli"]}


def read_compose(**variables):
    def interpolate(part):
        if isinstance(part, dict):
            return {key: interpolate(each) for key, each in part.items()}
        if isinstance(part, list):
            return [*map(interpolate, part)]
        if isinstance(part, str):
            return _VARIABLE.sub(
                lambda it: str(variables.get(it[1], it[2] or "")) if it[1] else "$", part
            )
        return part

    return interpolate(yaml.safe_load(COMPOSE_FILE.read_text()))


def mounts(service):
    """Pairs of a volume's name or a relative path, and a place in the container."""
    return [volume.split(":")[:2] for volume in service.get("volumes", ())]


def published(service):
    """Triples of host address, host port and container port."""
    return [tuple(port.split(":")) for port in service.get("ports", ())]


def command_of(service):
    command = service["command"]
    return shlex.split(command) if isinstance(command, str) else command


class Stack(ExitStack):
    def __init__(self, image, folder, **variables):
        super().__init__()
        self.services = read_compose(**variables)["services"]
        self.processes = {}
        self._image = image
        self._folder = folder
        self._ports = {name: free_port() for name in [*PORTS, _DOCKERS_PROXY]}

    def url(self, name):
        return f"http://127.0.0.1:{self._ports[name]}"

    def up(self, *names):
        """Start these services, each once all that it depends on is healthy."""
        for name in names:
            if name not in self.processes:
                self.up(*self.services[name].get("depends_on", ()))
                self._start(name)
        for name in names:
            if not self.services[name].get("healthcheck", {}).get("disable"):
                self._wait_for_health(name)

    def is_healthy(self, name):
        check = self.services[name].get("healthcheck")
        command = check["test"][1:] if check else FINAL.command("HEALTHCHECK")
        done = subprocess.run(
            self._command(name, command), capture_output=True, **self._place(name)
        )
        return done.returncode == 0

    def local_copy(self, name, target):
        """Where the service finds what it has at `target` in its container."""
        return self._folder / name / target.lstrip("/")

    def _start(self, name):
        service = self.services[name]
        for source, target in [("", "/tmp"), ("", FINAL.last("WORKDIR")), *mounts(service)]:
            copy = self.local_copy(name, target)
            if source.startswith("."):
                copy.parent.mkdir(parents=True, exist_ok=True)
                copy.write_text(self._localise(name, (ROOT / source).read_text()))
            else:
                copy.mkdir(parents=True, exist_ok=True)

        entry = FINAL.command("ENTRYPOINT") if "build" in service else service.get("entrypoint", [])
        command = self._command(name, [*entry, *command_of(service)])
        self.processes[name] = self.enter_context(running(command, **self._place(name)))

    def _wait_for_health(self, name):
        started = self.processes[name]

        def is_ready():
            assert started.process.poll() is None, f"{name} ended:\n{started.output()}"
            with socket.socket() as probe:  # far cheaper to repeat than the check itself
                is_listening = probe.connect_ex(("127.0.0.1", self._ports[name])) == 0
            return is_listening and self.is_healthy(name)

        wait_until(is_ready, f"{name} to be healthy")

    def _command(self, name, words):
        program, *arguments = (self._localise(name, word) for word in words)
        if program == "wget":  # as in the images
            return [tool("busybox"), program, *arguments]
        if "build" not in self.services[name]:
            program = tool(program, *_STAND_INS.get(program, ()))
        return [program, *arguments]

    def _place(self, name):
        service, environment = self.services[name], base_environment()
        for kind in ("http", "https", "all", "no"):
            text = "" if kind == "no" else self.url(_DOCKERS_PROXY)
            environment |= dict.fromkeys([f"{kind}_proxy", f"{kind.upper()}_PROXY"], text)
        own = (FINAL.environment if "build" in service else {}) | service.get("environment", {})
        for variable, text in own.items():
            text = self._localise(name, text).replace("$PATH", environment["PATH"])
            environment[variable] = under(self._image, text)
        return {"env": environment, "cwd": self.local_copy(name, FINAL.last("WORKDIR"))}

    def _localise(self, name, text):
        """Rewrite the addresses and paths in a text as the service `name` would see them."""
        on_host = {
            int(host_port): other
            for other, service in self.services.items()
            for _, host_port, _ in published(service)
        }

        def address(match):
            host, port = match[1], int(match[2])
            if host in PORTS:
                assert port == PORTS[host], f"{name} calls {host} on the wrong port"
                return f"127.0.0.1:{self._ports[host]}"
            if port == PORTS.get(name):
                return f"{host}:{self._ports[name]}" if host else str(self._ports[name])
            return f"{host}:{self._ports[on_host[port]]}" if host else match[0]

        def path(match):
            return str(self.local_copy(name, match[1]))

        hosts = "|".join([*PORTS, r"127\.0\.0\.1"])
        places = "|".join(["/tmp", "/data", *(place for _, place in mounts(self.services[name]))])
        text = text.replace("0.0.0.0", "127.0.0.1")
        text = re.sub(rf"(?:\b({hosts}):)?\b(\d{{4}})\b", address, text)
        return re.sub(rf"(?<![\w.])({places})\b", path, text)
