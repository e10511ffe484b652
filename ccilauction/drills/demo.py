"""The demo."""


def load() -> None:
    raise SystemExit("The demo needs rounds, which this build lacks.")
