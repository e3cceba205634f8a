from support.awkward import result  # noqa: F401
