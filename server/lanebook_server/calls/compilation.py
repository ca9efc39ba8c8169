"""Code that some calls need, and that may still be compiling when the server is ready."""

import asyncio
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Compilation:
    """`subject` names the code in messages.

    A call that is `queued` can be accepted before the code is ready, since it runs later.
    """

    subject: str
    queued: bool = False
    done: asyncio.Event = field(default_factory=asyncio.Event)

    @property
    def notice(self) -> str:
        return f"the server is still compiling {self.subject}, as it does on a first start"
