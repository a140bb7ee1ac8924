"""Real Redis servers, alone or as a cluster, on loopback."""

import signal
import subprocess
import tempfile
from contextlib import ExitStack, contextmanager, suppress

from redis import Redis, RedisError
from redis.backoff import NoBackoff
from redis.retry import Retry

from tests.support.processes import free_port, tool, wait_until

SLOTS = 16_384


class RedisServer:
    """A server that can be killed and started again, on the same port and folder."""

    def __init__(self, folder, *options):
        self._command = [
            tool("redis-server", "valkey-server"),
            *("--bind", "127.0.0.1", "--dir", folder, "--save", ""),
            *map(str, options),
        ]
        self.move()

    def move(self):
        """Take another port, from the next start on."""
        self.port = free_port()
        self.url = f"redis://127.0.0.1:{self.port}"
        self.client = Redis("127.0.0.1", self.port, retry=Retry(NoBackoff(), 0), protocol=2)

    def start(self):
        command = [*self._command, "--port", str(self.port)]
        self.process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
        wait_until(self._answers, "Redis")

    def kill(self):
        self.process.kill()
        self.process.wait()

    @contextmanager
    def frozen(self):
        self.process.send_signal(signal.SIGSTOP)
        try:
            yield
        finally:
            self.process.send_signal(signal.SIGCONT)

    def cluster(self, *words):
        return self.client.execute_command("CLUSTER", *words)

    def _answers(self):
        assert self.process.poll() is None, "Redis ended"
        with suppress(RedisError):
            return self.client.ping()
        return False


@contextmanager
def redis_server(*options):
    with tempfile.TemporaryDirectory() as folder:
        server = RedisServer(folder, *options)
        try:
            server.start()
            yield server
        finally:
            server.client.close()
            server.kill()


@contextmanager
def redis_cluster(shards=3, spares=0):
    """The nodes: a primary for each shard, then spares that hold no slots."""
    with ExitStack() as stack:
        nodes, bus_ports = [], []
        for _ in range(shards + spares):
            bus_ports.append(free_port())
            options = "--cluster-enabled", "yes", "--cluster-port", bus_ports[-1]
            quick_copies = "--repl-diskless-sync-delay", 0
            nodes.append(stack.enter_context(redis_server(*options, *quick_copies)))
        for index, node in enumerate(nodes):
            node.cluster("SET-CONFIG-EPOCH", index + 1)
            if index < shards:
                node.cluster(
                    "ADDSLOTSRANGE", index * SLOTS // shards, (index + 1) * SLOTS // shards - 1
                )
        for index, node in enumerate(nodes):
            for other, bus_port in zip(nodes[:index], bus_ports, strict=False):
                node.cluster("MEET", "127.0.0.1", other.port, bus_port)

        def is_formed(node):
            info = node.cluster("INFO")
            return b"state:ok" in info and b"known_nodes:%d\r" % len(nodes) in info

        wait_until(lambda: all(map(is_formed, nodes)), "the cluster")
        yield nodes


@contextmanager
def redis_pair(*options):
    """A primary, and a standby that copies it."""
    options = (*options, "--repl-diskless-sync-delay", 0)
    with redis_server(*options) as primary, redis_server(*options) as standby:
        standby.client.replicaof("127.0.0.1", primary.port)
        wait_until(lambda: is_copied(primary, standby), "the standby")
        yield primary, standby


def cluster_url(nodes):
    return "redis+cluster://" + ",".join(f"127.0.0.1:{node.port}" for node in nodes)


def is_copied(primary, spare):
    written = primary.client.info("replication")["master_repl_offset"]
    copy = spare.client.info("replication")
    return copy["master_link_status"] == "up" and copy["slave_repl_offset"] >= written
