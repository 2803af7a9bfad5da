"""The signed token in each page, with which its browser may open one session."""

import time

from bokeh.util.token import (
    check_token_signature,
    generate_jwt_token,
    generate_session_id,
    get_session_id,
    get_token_payload,
)

FOR_GOOD = 10**9
_GOOD_FOR_SECONDS = 24 * 3600  # a tab opened in the background may connect much later
_LONGEST_QUEUE_SECONDS = 600


def issue(secret: bytes, *, seconds: int = _GOOD_FOR_SECONDS) -> str:
    session_id = generate_session_id(secret_key=secret, signed=True)
    return generate_jwt_token(session_id, secret_key=secret, signed=True, expiration=seconds)


def session_of(token: str, secret: bytes) -> str | None:
    """Return the session that a token names, if this server signed it and it is still good."""
    try:
        is_ours = check_token_signature(token, secret_key=secret, signed=True)
        expiry = get_token_payload(token)["session_expiry"] if is_ours else 0
    except (ValueError, LookupError, TypeError, AttributeError):
        return None
    return get_session_id(token) if expiry > time.time() + _LONGEST_QUEUE_SECONDS else None
