"""Secret badges, by which the parties prove who they are. Ray does not say who makes a call."""

import hashlib
import secrets
from collections.abc import Iterable
from dataclasses import dataclass

from broadcast.codec import MessageError

DRIVER = ""  # a name that no party can have


@dataclass(frozen=True)
class Authenticator:
    """Tells who is calling from the badge that they show. It keeps only the badges' hashes."""

    names: dict[bytes, str]

    @classmethod
    def with_badges(cls, names: Iterable[str]) -> tuple["Authenticator", dict[str, bytes]]:
        badges = {name: secrets.token_bytes(16) for name in names}
        return cls({hashlib.sha256(badge).digest(): name for name, badge in badges.items()}), badges

    def admit(self, badge: object) -> str:
        name = self.names.get(hashlib.sha256(badge).digest()) if isinstance(badge, bytes) else None
        if name is None:
            raise MessageError("the badge belongs to no party of this run")
        return name
