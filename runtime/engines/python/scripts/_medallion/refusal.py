class Refusal(Exception):
    """A failure that has one of Medallion's error codes, and needs no traceback."""

    def __init__(self, code, message):
        super().__init__(message)
        self.code = code
