"""Messages as msgpack bytes: the array [version, CRC-32 of the body, body].

The checksum makes cut or altered bytes an error, never another message. Decoding builds only
the typed messages; nothing is unpickled.
"""

import struct
import zlib
from dataclasses import MISSING, fields
from functools import lru_cache, reduce
from operator import or_
from typing import Any

import msgpack
import msgspec

from broadcast.messages import BUILT_IN_KINDS, Kinds, Message

VERSION = 1
MAX_MESSAGE_BYTES = 128 * 1024
MAX_SEALED_BYTES = 8 * 1024**2  # which is in no log, and may hold a cost for every option

_HEAD = struct.Struct(">BBBI")
_ARRAY_OF_THREE, _UINT32 = 0x93, 0xCE


class MessageError(ValueError):
    """A message that cannot be read, or that the protocol does not allow now."""


def encode(message: Message) -> bytes:
    kind: type = type(message)
    form = _form_of(kind)(**vars(message))
    body: bytes = msgpack.packb(msgspec.to_builtins(form, builtin_types=(bytes,), enc_hook=_plain))
    return _head(body) + body


def decode(data: object, kinds: Kinds = BUILT_IN_KINDS, is_sealed: bool = False) -> Message:
    """Read a message of one of these kinds, or raise MessageError."""
    if not isinstance(data, bytes):
        raise MessageError("it is malformed: not bytes")
    if len(data) > (most := MAX_SEALED_BYTES if is_sealed else MAX_MESSAGE_BYTES):
        raise MessageError(f"it is oversized: {len(data):,} bytes, over {most:,}")
    if len(data) <= _HEAD.size or data[0] != _ARRAY_OF_THREE:
        raise MessageError("it is malformed: not a dctop message")
    if data[1] != VERSION:
        raise MessageError(f"it is of unknown version {data[1]}; this dctop reads {VERSION}")
    body = data[_HEAD.size :]
    if data[: _HEAD.size] != _head(body):
        raise MessageError("it is damaged: its checksum does not match")
    decoder, kind_of = decoder_of(kinds)
    try:
        form = decoder.decode(body)
    except (ValueError, RecursionError, msgspec.DecodeError) as error:
        raise MessageError(f"it is malformed: {error}") from None
    return kind_of[type(form)](*msgspec.structs.astuple(form))


@lru_cache(maxsize=64)
def decoder_of(kinds: Kinds) -> tuple[Any, dict[type, type[Message]]]:
    """A decoder, and the kind behind each form. Raises TypeError if a field cannot be sent."""
    kind_of: dict[type, type[Message]] = {_form_of(kind): kind for kind in kinds}
    return msgspec.msgpack.Decoder(reduce(or_, kind_of)), kind_of


@lru_cache(maxsize=1024)
def _form_of(kind: Any) -> type[msgspec.Struct]:
    """The struct in which a kind of message is encoded and checked."""
    own = [
        (each.name, each.type, msgspec.NODEFAULT if each.default is MISSING else each.default)
        for each in fields(kind)
    ]
    return msgspec.defstruct(
        kind.__name__,
        own,
        tag_field="type",
        tag=str.lower,
        forbid_unknown_fields=True,
        omit_defaults=True,
    )


def _plain(value: Any) -> Any:
    """Turn a NumPy number or array into Python's own."""
    if not hasattr(value, "tolist"):
        raise TypeError(f"a message cannot hold a {type(value).__name__}")
    return value.tolist()


def _head(body: bytes) -> bytes:
    return _HEAD.pack(_ARRAY_OF_THREE, VERSION, _UINT32, zlib.crc32(body))
