"""`sabi wanted`: the songs that members asked for and the library lacks."""


def wanted() -> None:
    """List the songs that members asked for and the library lacks."""
