class Refused(Exception):
    """An action that the rules do not allow now. Nothing was changed.

    `code` is for programs, `message` for people, and `field` names the input at fault, if one is.
    """

    def __init__(self, code: str, message: str, field: str | None = None) -> None:
        super().__init__(code)
        self.code = code
        self.message = message
        self.field = field
