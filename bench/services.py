"""A private PostgreSQL and Redis on loopback, for runs that load them or kill them.

with private_services() as services:
    environment = {"DATABASE_URL": services.database_url, "REDIS_URL": services.redis_url}
"""

import os
import pwd
import shutil
import signal
import socket
import subprocess
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psycopg
import redis

HOST = "127.0.0.1"
_START_SECONDS = 60


class Unavailable(Exception):
    """A server is not installed, or did not start."""


def free_port() -> int:
    with socket.create_server((HOST, 0)) as listener:
        return int(listener.getsockname()[1])


def program(name: str) -> str:
    """Debian keeps PostgreSQL's server programs off the PATH."""
    packaged = sorted(Path("/usr/lib/postgresql").glob(f"*/bin/{name}"), key=lambda path: float(path.parts[-3]))
    if found := shutil.which(name) or (packaged and packaged[-1]):
        return str(found)
    raise Unavailable(f"{name} is not installed.")


def descendants(pid: int) -> list[int]:
    listing = subprocess.run(["ps", "-A", "-o", "pid=", "-o", "ppid="], capture_output=True, text=True, check=True)
    pairs = [[int(number) for number in line.split()] for line in listing.stdout.splitlines()]
    found = [pid]
    for parent in found:
        found.extend(child for child, its_parent in pairs if its_parent == parent)
    return found[1:]


class Server:
    """A child process that can be killed and started again. It signals only itself and its own descendants."""

    stop_signal = signal.SIGTERM

    def __init__(self, command: list[str], log: Path, **options: Any) -> None:
        self.command, self.log, self.options = command, log, options
        self.process: subprocess.Popen[bytes] | None = None

    def answers(self) -> bool:
        return True

    @property
    def running(self) -> bool:
        return self.process is not None and self.process.poll() is None

    def start(self) -> None:
        deadline = time.monotonic() + _START_SECONDS
        # A killed server's port or shared memory may take a moment to come free, so an early exit is retried.
        for _ in range(5):
            with self.log.open("ab") as log:
                self.process = subprocess.Popen(
                    self.command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, **self.options
                )
            while self.running and time.monotonic() < deadline:
                if self.answers():
                    return
                time.sleep(0.05)
            self.kill()
            time.sleep(0.5)
        raise Unavailable(f"{self.command[0]} did not start:\n{self.log.read_text()[-2000:]}")

    def kill(self) -> None:
        """SIGKILL the whole tree at once, as a crash would."""
        if self.process is None or not self.running:
            return
        # Stopped first, so that it forks no child after the list is made.
        self.process.send_signal(signal.SIGSTOP)
        for pid in descendants(self.process.pid):
            with suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)
        self.process.kill()
        self.process.wait()

    def stop(self) -> None:
        if self.process is None or not self.running:
            return
        self.process.send_signal(self.stop_signal)
        try:
            self.process.wait(10)
        except subprocess.TimeoutExpired:
            self.kill()


class Postgres(Server):
    """Durability is as PostgreSQL ships it: every commit is flushed."""

    stop_signal = signal.SIGINT

    def __init__(self, folder: Path, settings: Sequence[str] = ()) -> None:
        self.port, data = free_port(), folder / "postgres"
        data.mkdir(mode=0o700)
        options: dict[str, Any] = {"cwd": data}
        if os.geteuid() == 0:
            # PostgreSQL refuses to run as root.
            nobody = pwd.getpwnam("nobody")
            folder.chmod(0o711)
            os.chown(data, nobody.pw_uid, nobody.pw_gid)
            options |= {"user": nobody.pw_uid, "group": nobody.pw_gid, "extra_groups": []}
        initdb = [program("initdb"), "-D", str(data), "-U", "ccilauction", "-A", "trust", "-E", "UTF8", "--no-sync"]
        made = subprocess.run([*initdb, "--no-locale"], capture_output=True, text=True, **options)
        if made.returncode:
            raise Unavailable(f"initdb failed:\n{made.stderr}")
        command = [program("postgres"), "-D", str(data), "-h", HOST, "-p", str(self.port), "-k", "", "-N", "200"]
        super().__init__([*command, *settings], folder / "postgres.log", **options)

    def url(self, database: str) -> str:
        return f"postgres://ccilauction@{HOST}:{self.port}/{database}"

    def answers(self) -> bool:
        try:
            psycopg.connect(self.url("postgres"), connect_timeout=2).close()
        except psycopg.OperationalError:
            return False
        return True

    def create_database(self, name: str) -> str:
        with psycopg.connect(self.url("postgres"), autocommit=True) as connection:
            connection.execute(psycopg.sql.SQL("CREATE DATABASE {}").format(psycopg.sql.Identifier(name)))
        return self.url(name)


class Redis(Server):
    """It keeps nothing on disk, so a restart loses every queue."""

    def __init__(self, folder: Path) -> None:
        self.port = free_port()
        self.url = f"redis://{HOST}:{self.port}/0"
        command = [program("redis-server"), "--bind", HOST, "--port", str(self.port), "--save", ""]
        super().__init__(command, folder / "redis.log", cwd=folder)

    def answers(self) -> bool:
        try:
            with redis.Redis(HOST, self.port, socket_timeout=2, retry=None) as client:
                return bool(client.ping())
        except redis.RedisError:
            return False


@dataclass(frozen=True)
class Services:
    folder: Path
    postgres: Postgres
    redis: Redis
    database_url: str
    redis_url: str


@contextmanager
def private_services(postgres_settings: Sequence[str] = ()) -> Iterator[Services]:
    """Start both with an empty database. On leaving, stop them and remove their files."""
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="ccilauction-")))
        postgres, broker = Postgres(folder, postgres_settings), Redis(folder)
        for server in (postgres, broker):
            stack.callback(server.stop)
            server.start()
        yield Services(folder, postgres, broker, postgres.create_database("ccilauction"), broker.url)
