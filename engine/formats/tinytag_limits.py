"""Limits on the two parts of tinytag that take quadratic time, for which it has no options.

Both are private methods. A version that lacks one is left as it is, and the tests show that.
"""

from tinytag import TinyTag, tinytag

MOST_VALUES = 256  # Of one field. Each is compared with all those before it.
LONGEST_TIMED_LYRICS = 64 << 10  # Bytes of ID3's SYLT frame. A song timed by the syllable takes a quarter of this.


def limit_tinytag() -> None:
    """Have it pass over the values of a field past the limit, and timed lyrics that are too long."""
    if add := getattr(TinyTag, "_set_other_field", None):

        def add_if_room(tag: TinyTag, name: str, value: str) -> None:
            if len(tag.other.get(name, ())) < MOST_VALUES:
                add(tag, name, value)

        TinyTag._set_other_field = add_if_room  # type: ignore[assignment, method-assign]

    if parse := getattr(getattr(tinytag, "_ID3", None), "_parse_synced_lyrics", None):

        def parse_if_short(tag: TinyTag, content: bytes) -> str:
            return str(parse(tag, content)) if len(content) <= LONGEST_TIMED_LYRICS else ""

        tinytag._ID3._parse_synced_lyrics = parse_if_short  # type: ignore[assignment, method-assign]
