"""A list of JSON values in a trial's system attributes, whatever their size.

A storage may limit an attribute's length, so a long value is compressed and cut into parts. Its own
attribute counts the parts and is written last, and no value is ever rewritten. So a worker that is
killed while it writes leaves the list as it was.
"""

import json
import zlib
from base64 import b64decode, b64encode
from collections.abc import Iterator, Mapping
from itertools import count, takewhile
from typing import Any

_MAX_JSON_LENGTH = 2045  # what Optuna's CmaEsSampler keeps to
_PART_LENGTH = _MAX_JSON_LENGTH - len('""')


def _item_keys(key: str) -> Iterator[str]:
    yield key
    yield from (f"{key}:{index}" for index in count(1))


def items(attributes: Mapping[str, Any], key: str) -> Iterator[Any]:
    """Yield the lists and dicts that were appended under a key, in order."""
    for item_key in takewhile(attributes.__contains__, _item_keys(key)):
        stored = attributes[item_key]
        if isinstance(stored, int):
            text = "".join(attributes[f"{item_key}:part:{part}"] for part in range(stored))
            yield json.loads(zlib.decompress(b64decode(text)))
        else:
            yield stored


def appended(
    attributes: Mapping[str, Any], key: str, item: list[Any] | dict[str, Any]
) -> dict[str, Any]:
    """Return the attributes that append an item, in the order in which they must be written."""
    item_key = next(found for found in _item_keys(key) if found not in attributes)
    text = json.dumps(item)
    if len(text) <= _MAX_JSON_LENGTH:
        return {item_key: item}
    text = b64encode(zlib.compress(text.encode())).decode()
    parts = {
        f"{item_key}:part:{part}": text[start : start + _PART_LENGTH]
        for part, start in enumerate(range(0, len(text), _PART_LENGTH))
    }
    return {**parts, item_key: len(parts)}
