"""The real settings, with a throwaway data folder and nothing that reaches outside the test process."""

import gc
import os
import tempfile
from typing import Any

# Migrations and templates make objects by the million, and the collector would walk them far too often.
gc.set_threshold(50_000, 20, 20)
_data = tempfile.TemporaryDirectory(prefix="ccilauction-tests-")
os.environ["CCILAUCTION_DATA"] = _data.name
os.environ.setdefault("SECRET_KEY", "only-for-tests-" + "x" * 40)

from ccilauction.site.settings import *  # noqa: E402, F403

PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
CHANNEL_LAYERS = {"default": {"BACKEND": "ccilauction.core.layers.EmbeddedLayer"}}
CELERY_BROKER_URL = "memory://"
_default: Any = DATABASES["default"]  # noqa: F405
if _default["ENGINE"].endswith("sqlite3"):
    # A file, because threads that share a database in memory fail where they should wait for each other.
    _default["TEST"] = {"NAME": f"{_data.name}/test.sqlite3"}
    _default["OPTIONS"]["init_command"] = "PRAGMA journal_mode=WAL; PRAGMA synchronous=OFF"
# Each test client would index every static file again. Tests with a real server fetch them.
MIDDLEWARE = [name for name in MIDDLEWARE if "servestatic" not in name]  # noqa: F405
