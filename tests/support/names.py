"""Songs that are only their names."""

from engine.storage.catalogue import insert
from engine.storage.records import Record


def record(title, artist="", *, scope=0, **more):
    return Record(scope, f"{title} {artist}", title, artist, "file", 60, file_title=title, file_artist=artist, **more)


async def stock(library, *records):
    """Store records, or bare titles, and give their ids."""
    records = [record(each) if isinstance(each, str) else each for each in records]
    return await library._store.database.change(lambda connection: [insert(connection, one).id for one in records])
