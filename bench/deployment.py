"""The processes of docker-compose.yml, run on loopback with the very commands that it gives them."""

import os
import secrets
import shlex
import subprocess
import sys
import urllib.request
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from bench.services import HOST, Server, Services, descendants, free_port, private_services

ROOT = Path(__file__).resolve().parent.parent


class Web(Server):
    def __init__(self, command: list[str], log: Path, port: int, **options: Any) -> None:
        super().__init__(command, log, **options)
        self.url = f"http://{HOST}:{port}"

    def answers(self) -> bool:
        try:
            with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(f"{self.url}/healthz", timeout=5):
                return True
        except OSError:
            return False

    def workers(self) -> list[int]:
        """The ids of the processes that uvicorn has spawned to serve."""
        children = ",".join(map(str, descendants(self.process.pid))) if self.process else ""
        listing = subprocess.run(["ps", "-ww", "-o", "pid=,args=", "-p", children], capture_output=True, text=True)
        return [int(line.split()[0]) for line in listing.stdout.splitlines() if "spawn_main" in line]


@dataclass(frozen=True)
class Deployment:
    services: Services
    environment: dict[str, str]
    web: Web
    worker: Server
    beat: Server

    @property
    def servers(self) -> dict[str, Server]:
        stores = {"postgres": self.services.postgres, "redis": self.services.redis}
        return stores | {"web": self.web, "worker": self.worker, "beat": self.beat}

    def last_words(self) -> str:
        """The end of each log, for when a run fails: the files go with the deployment."""
        return "\n".join(f"--- {name}\n{server.log.read_text()[-2000:]}" for name, server in self.servers.items())


def command(service: str, port: int = 0) -> list[str]:
    local = {"0.0.0.0": HOST, "8000": str(port)}
    return [sys.executable, "-m", *(local.get(word, word) for word in shlex.split(composed(service)["command"]))]


def composed(service: str) -> Any:
    return yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"][service]


def clean_environment() -> dict[str, str]:
    """This process's environment, without whatever would point a server at someone else's data."""
    ours = ("DATABASE_", "REDIS_", "DJANGO_", "CCILAUCTION_", "SECRET_KEY", "SITE_URL", "EMAIL_")
    return {name: value for name, value in os.environ.items() if not name.startswith(ours)} | {"PYTHONPATH": str(ROOT)}


@contextmanager
def deployment(extra: Mapping[str, str] | None = None) -> Iterator[Deployment]:
    """Migrate a private database and start the web workers, a Celery worker and beat on it."""
    with private_services(shlex.split(composed("postgres")["command"])[1:]) as services, ExitStack() as stack:
        port, folder = free_port(), services.folder
        (folder / "metrics").mkdir()
        environment = clean_environment() | {
            "DATABASE_URL": services.database_url,
            "REDIS_URL": services.redis_url,
            "SECRET_KEY": secrets.token_urlsafe(50),
            "SITE_URL": f"http://{HOST}:{port}",
            "PROMETHEUS_MULTIPROC_DIR": str(folder / "metrics"),
            **(extra or {}),
        }
        options: dict[str, Any] = {"env": environment, "cwd": folder}
        subprocess.run(command("migrate"), check=True, stdout=subprocess.DEVNULL, **options)
        worker, beat = (Server(command(name), folder / f"{name}.log", **options) for name in ("worker", "beat"))
        web = Web(command("web", port), folder / "web.log", port, **options)
        for server in (worker, beat, web):
            stack.callback(server.stop)
            server.start()
        yield Deployment(services, environment, web, worker, beat)
