"""Settings, from the environment. docs/operations.md lists the variables."""

from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import django_stubs_ext
import environ
from django.core.exceptions import ImproperlyConfigured

from ccilauction.site import logs, storage

django_stubs_ext.monkeypatch()
env = environ.Env()

PACKAGE_DIR = Path(__file__).resolve().parent.parent
# A wheel carries the templates and static files inside the package; a checkout keeps them beside it.
ASSETS_DIR = PACKAGE_DIR if (PACKAGE_DIR / "templates").is_dir() else PACKAGE_DIR.parent
DATA_DIR = Path(env.str("CCILAUCTION_DATA", "ccilauction-data")).resolve()
DATABASE_URL = env.str("DATABASE_URL", "")
REDIS_URL = env.str("REDIS_URL", "")
DEMO = env.bool("CCILAUCTION_DEMO", False)
EMBEDDED_CELERY = env.bool("CCILAUCTION_EMBEDDED", False) or not REDIS_URL

if DEMO and DATABASE_URL:
    raise ImproperlyConfigured("Demo mode signs anyone in, so it cannot be used with DATABASE_URL.")
if DATABASE_URL and not env.str("SECRET_KEY", ""):
    raise ImproperlyConfigured("Set SECRET_KEY: with DATABASE_URL, every process needs the same key.")
SECRET_KEY = env.str("SECRET_KEY", "") or storage.secret_key(DATA_DIR)
SECRET_KEY_FALLBACKS = env.list("SECRET_KEY_FALLBACKS", default=[])
SIGNING_SECRET = env.str("SIGNING_SECRET", "") or SECRET_KEY
METRICS_TOKEN = env.str("METRICS_TOKEN", "")

DEBUG = False
SITE_URL = env.str("SITE_URL", "http://127.0.0.1:8000").rstrip("/")
ALLOWED_HOSTS = ["localhost", "127.0.0.1", "[::1]", urlsplit(SITE_URL).hostname, *env.list("ALLOWED_HOSTS", default=[])]
CSRF_TRUSTED_ORIGINS = [SITE_URL] if "SITE_URL" in env else []
_TLS = SITE_URL.startswith("https://")
SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = SECURE_SSL_REDIRECT = _TLS
SECURE_HSTS_SECONDS = 365 * 24 * 3600 if _TLS else 0
SECURE_HSTS_INCLUDE_SUBDOMAINS = SECURE_HSTS_PRELOAD = _TLS
# Probes come from inside the proxy.
SECURE_REDIRECT_EXEMPT = [r"^(healthz|readyz|metrics)$"]
CONTENT_SECURITY_POLICY = {
    "DIRECTIVES": {
        "default-src": ["'none'"],
        "script-src": ["'self'"],
        "style-src": ["'self'"],
        "img-src": ["'self'", "data:"],
        "connect-src": ["'self'"],
        "form-action": ["'self'"],
        "base-uri": ["'none'"],
        "frame-ancestors": ["'none'"],
    }
}
SESSION_ENGINE = "ccilauction.members.session_store"
SESSION_COOKIE_NAME = "ccilauction_session"
CSRF_COOKIE_NAME = "ccilauction_csrf"
CSRF_FAILURE_VIEW = "ccilauction.core.views.csrf_failure"

INSTALLED_APPS = [
    "django.contrib.admin",
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.messages",
    "django.contrib.sessions",
    "django.contrib.staticfiles",
    "django_htmx",
    "ninja",
    "ccilauction.core",
    "ccilauction.audit",
    "ccilauction.members",
    "ccilauction.fund",
    "ccilauction.committee",
    "ccilauction.cases",
    "ccilauction.portfolios",
    "ccilauction.auctions",
    "ccilauction.resolution",
    "ccilauction.console",
    "ccilauction.evidence",
    "ccilauction.drills",
    "ccilauction.api",
    "ccilauction.site",
]
MIDDLEWARE = [
    "django.middleware.security.SecurityMiddleware",
    "servestatic.middleware.ServeStaticMiddleware",
    "ccilauction.site.observing.observe",
    "csp.middleware.CSPMiddleware",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "ccilauction.members.sessions.VisitMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "django_htmx.middleware.HtmxMiddleware",
    "ccilauction.core.signs.JoinSigns",
]
ROOT_URLCONF = "ccilauction.site.urls"
TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "DIRS": [ASSETS_DIR / "templates"],
        "APP_DIRS": True,
        "OPTIONS": {
            "builtins": [
                "ccilauction.core.templatetags.figures",
                "ccilauction.core.templatetags.tables",
                "django.templatetags.static",
            ],
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
                "ccilauction.console.navigation.navigation",
            ],
        },
    }
]
MESSAGE_STORAGE = "django.contrib.messages.storage.session.SessionStorage"
STATIC_URL = "/static/"
STATICFILES_DIRS = [ASSETS_DIR / "static"]
SERVESTATIC_USE_FINDERS = True
SERVESTATIC_USE_MANIFEST = False
# A form has a few fields for each member, and a clearing house may have some hundreds.
DATA_UPLOAD_MAX_NUMBER_FIELDS = 10_000

AUTH_USER_MODEL = "members.Person"
IDLE_MINUTES = env.int("IDLE_MINUTES", 30)
SESSION_HOURS = env.int("SESSION_HOURS", 12)
RECENT_SIGN_IN_MINUTES = env.int("RECENT_SIGN_IN_MINUTES", 10)
if min(IDLE_MINUTES, RECENT_SIGN_IN_MINUTES) < 5 or SESSION_HOURS < 1:
    raise ImproperlyConfigured("IDLE_MINUTES and RECENT_SIGN_IN_MINUTES must be 5 or more, SESSION_HOURS 1 or more.")
SESSION_EXPIRE_AT_BROWSER_CLOSE = True
LOGIN_URL = "demo" if DEMO else "sign-in"
LOGIN_REDIRECT_URL = LOGOUT_REDIRECT_URL = "home"
AUTH_PASSWORD_VALIDATORS = [
    {"NAME": "django.contrib.auth.password_validation.MinimumLengthValidator", "OPTIONS": {"min_length": 12}},
    {"NAME": "django.contrib.auth.password_validation.UserAttributeSimilarityValidator"},
    {"NAME": "django.contrib.auth.password_validation.CommonPasswordValidator"},
    {"NAME": "django.contrib.auth.password_validation.NumericPasswordValidator"},
]

LANGUAGE_CODE = "en-gb"
USE_I18N = False
TIME_ZONE = "Asia/Kolkata"
USE_TZ = True

LOCK_TIMEOUT_SECONDS = 20
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"
_database: dict[str, Any]
if DATABASE_URL:
    _database = env.db_url("DATABASE_URL")
else:
    _database = {"ENGINE": "django.db.backends.sqlite3", "NAME": storage.prepare(DATA_DIR) / storage.DATABASE_FILE}
_options: dict[str, Any]
if _database["ENGINE"] == "django.db.backends.postgresql":
    # Persistent connections under ASGI exhaust the server; a pool bounds them.
    _pool = {"min_size": 1, "max_size": env.int("DATABASE_POOL_SIZE", 16), "timeout": LOCK_TIMEOUT_SECONDS}
    # Try again every second. The pool's own back-off would stay away for up to as long again as an outage lasted.
    _pool |= {"reconnect_timeout": 1, "reconnect_failed": lambda pool: pool.check()}
    # A machine that vanishes in mid-bid would otherwise hold its round's lock, and so the close, for two hours.
    _keepalives = "-c tcp_keepalives_idle=10 -c tcp_keepalives_interval=5 -c tcp_keepalives_count=3"
    _options = {
        "pool": _pool,
        "connect_timeout": 5,
        # Compiling a query to machine code takes longer than any query here runs.
        "options": f"-c jit=off -c lock_timeout={LOCK_TIMEOUT_SECONDS}s {_keepalives} -c tcp_user_timeout=25s",
    }
elif _database["ENGINE"] == "django.db.backends.sqlite3":
    # IMMEDIATE makes each transaction the only writer, which stands in for PostgreSQL's locks.
    _options = {
        "transaction_mode": "IMMEDIATE",
        "timeout": LOCK_TIMEOUT_SECONDS,
        "init_command": "PRAGMA journal_mode=WAL; PRAGMA synchronous=FULL",
    }
else:
    raise ImproperlyConfigured("DATABASE_URL must name PostgreSQL or SQLite: the bid locks exist for no other.")
DATABASES = {"default": _database | {"CONN_HEALTH_CHECKS": True, "OPTIONS": _options | _database.get("OPTIONS", {})}}

CHANNEL_LAYERS: dict[str, Any] = {"default": {"BACKEND": "ccilauction.core.layers.EmbeddedLayer"}}
REDIS_PREFIX = env.str("REDIS_PREFIX", "ccilauction")
CELERY_BROKER_URL = REDIS_URL or "memory://localhost/"
CELERY_BROKER_TRANSPORT_OPTIONS: dict[str, Any] = {"polling_interval": 0.05}
if REDIS_URL:
    # Unlike the core layer, the pub/sub layer's sockets hear again after Redis restarts.
    CHANNEL_LAYERS["default"] = {
        "BACKEND": "channels_redis.pubsub.RedisPubSubChannelLayer",
        "CONFIG": {"hosts": [REDIS_URL], "prefix": REDIS_PREFIX},
    }
    CELERY_BROKER_TRANSPORT_OPTIONS = {"global_keyprefix": f"{REDIS_PREFIX}:"}
CELERY_TASK_IGNORE_RESULT = True
CELERY_BROKER_CONNECTION_RETRY_ON_STARTUP = True
CELERY_BROKER_CONNECTION_MAX_RETRIES = None
CELERY_WORKER_HIJACK_ROOT_LOGGER = False
CELERY_WORKER_REDIRECT_STDOUTS = False
# The schedule is fixed and the database says what is due, so beat keeps no file.
CELERY_BEAT_SCHEDULER = "celery.beat:Scheduler"

# With no mail server, notices reach the inbox alone and the console says so.
EMAIL_URL = env.str("EMAIL_URL", "")
if EMAIL_URL:
    vars().update(env.email_url("EMAIL_URL"))
EMAIL_TIMEOUT = 10
DEFAULT_FROM_EMAIL = env.str("EMAIL_FROM", "ccilauction@localhost")

LOGGING: dict[str, Any] = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {"json": {"()": logs.JsonFormatter}},
    "handlers": {"console": {"class": "logging.StreamHandler", "formatter": "json", "filters": [logs.worth_logging]}},
    "root": {"handlers": ["console"], "level": "WARNING"},
    "loggers": {
        "ccilauction": {"level": env.str("LOG_LEVEL", "WARNING").upper()},
        # Their own handlers would mail error reports, and print addresses and the text of exceptions.
        **{
            name: {"handlers": [], "level": "WARNING", "propagate": True}
            for name in ("django", "uvicorn", "uvicorn.error", "uvicorn.access")
        },
        "django.request": {"level": "ERROR"},
    },
}
