"""What a store's error means: whether to try again, and how to say it in one line."""

import re
import time
import traceback
from collections.abc import Callable, Iterator
from http import HTTPStatus
from typing import Any, NamedTuple, ParamSpec, TypeVar

from qmcx.experiments.tracking import uris

P = ParamSpec("P")
T = TypeVar("T")

_PAUSES = (0.5, 2.0, 4.0)
# Other senders wait 30 seconds for this one to advance.
_MOST_SECONDS = 20
_BUSY = (408, 429, 502, 503, 504)
_PACKAGES = {
    "psycopg": "'psycopg[binary]'",
    "psycopg2": "psycopg2-binary",
    "MySQLdb": "mysqlclient",
    "google.cloud": "google-cloud-storage",
    "azure": "azure-storage-blob azure-identity",
}


class _Answer(NamedTuple):
    status: int | None
    retry_after: float = 0


def with_retries(request: Callable[P, T], *arguments: P.args, **options: P.kwargs) -> T:
    """Make a request that is safe to repeat, and repeat it a few times if the server is busy."""
    waited = 0.0
    for least in _PAUSES:
        try:
            return request(*arguments, **options)
        except Exception as error:
            pause = max(least, _answer(error).retry_after)
            waited += pause
            if not _is_passing(error) or waited > _MOST_SECONDS:
                raise
        time.sleep(pause)
    return request(*arguments, **options)


def cause(error: BaseException) -> str:
    """One line on what went wrong, without secrets."""
    status, seconds = _answer(error)
    if status and status in _BUSY:
        when = f"in {seconds:.0f} seconds" if seconds else "later"
        return f"The server answers {status} ({HTTPStatus(status).phrase}). Try again {when}."
    for inner in _chain(error):
        if isinstance(inner, ModuleNotFoundError) and inner.name:
            package = _PACKAGES.get(inner.name, inner.name)
            return f"It needs the module {inner.name}. Install it: pip install {package}"
        # The system's few words say more than the layers of messages that are wrapped around them.
        if isinstance(inner, ConnectionError | TimeoutError):
            error = inner
            break
    line = str(error).strip().partition("\n")[0]
    return uris.without_secrets(re.sub(r"^\[Errno \d+\] ", "", line)) or type(error).__name__


def _is_passing(error: BaseException) -> bool:
    was_cut_off = "Connection aborted" in str(error) or "Connection broken" in str(error)
    return was_cut_off or _answer(error).status in (*_BUSY, HTTPStatus.INTERNAL_SERVER_ERROR)


def _answer(error: BaseException) -> _Answer:
    """What the server said. No exception carries the response, so it is sought in their frames."""
    frames = (frame for each in _chain(error) for frame, _ in traceback.walk_tb(each.__traceback__))
    for frame in frames:
        response: Any = frame.f_locals.get("response")
        # It is that of requests, or of urllib3.
        status = getattr(response, "status_code", None) or getattr(response, "status", None)
        if isinstance(status, int) and status >= HTTPStatus.BAD_REQUEST:
            return _Answer(status, _seconds(response.headers.get("Retry-After", "0")))
    # A download's error comes from another thread, as text.
    found = re.search(r"too many (\d{3}) error responses", str(error))
    return _Answer(int(found[1]) if found else None)


def _seconds(retry_after: str) -> float:
    """The header holds a number of seconds, or a date."""
    from urllib3 import Retry
    from urllib3.exceptions import InvalidHeader

    try:
        return Retry().parse_retry_after(retry_after)
    except InvalidHeader:
        return 0


def _chain(error: BaseException | None) -> Iterator[BaseException]:
    while error:
        yield error
        error = error.__cause__ or error.__context__
