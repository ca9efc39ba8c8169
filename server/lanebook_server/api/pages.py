"""Fills one page of a list."""

from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from google.protobuf.message import Message

from lanebook_server.calls.limits import REPLY_BYTES
from lanebook_server.calls.pace import paced
from lanebook_server.messages import fields

T = TypeVar("T")


async def fill_page(
    request: Any,
    response: Any,
    messages: Any,
    items: Mapping[Any, T],
    first: tuple[int | str, ...],
    write: Callable[[T], Message],
) -> None:
    """Adds the items after the request's token to `messages`, a repeated field of the response.

    `items` are by their position, a tuple. `first` is one that comes before them all.
    """
    size, room = fields.page_size(request.page_size), REPLY_BYTES
    after = fields.page_position(request.page_token, *first)
    async for position in paced(sorted(key for key in items if key > after)):
        message = write(items[position])
        room -= message.ByteSize() + 4
        if len(messages) == size or (room < 0 and messages):
            response.next_page_token = fields.page_token(*after)
            break
        messages.append(message)
        after = position
