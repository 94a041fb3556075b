"""An outcome as bytes, which only the code that wrote them reads again."""

import hashlib
import io
import pickle
import zlib
from functools import cache
from pathlib import Path
from typing import Any

from pydoe_mcd._model.target import Target

from .analyze import Outcome
from .fitted import Fitted
from .quadrature import Quadrature


@cache
def _code_digest() -> str:
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parents[1].rglob("*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()


def _owned(target: Target) -> list[Any]:
    """Return what the space stores in its own way, so that an outcome only refers to it."""
    factors = target.factors.by_position
    return [*factors, *(label for factor in factors for label in factor.level_labels)]


def stored(outcome: Outcome) -> tuple[str, bytes]:
    findings, fitted = outcome
    places = {id(each): k for k, each in enumerate(_owned(fitted.quadrature.target))}

    class Pickler(pickle.Pickler):
        def persistent_id(self, obj: Any) -> int | None:
            return places.get(id(obj))

    stream = io.BytesIO()
    parts = findings, {**vars(fitted), "quadrature": None}, fitted.quadrature.region
    Pickler(stream).dump(parts)
    return _code_digest(), zlib.compress(stream.getvalue(), 1)


def restored(target: Target, digest: str, content: bytes) -> Outcome | None:
    """Return None if other code stored it."""
    if digest != _code_digest():
        return None
    owned = _owned(target)

    class Unpickler(pickle.Unpickler):
        def persistent_load(self, pid: Any) -> Any:
            return owned[pid]

    findings, fields, region = Unpickler(io.BytesIO(zlib.decompress(content))).load()
    return Outcome(findings, Fitted(**{**fields, "quadrature": Quadrature(target, region)}))
