"""What a browser may send on Bokeh's websocket.

Bokeh's protocol lets a client add models and data without bound, which no cap would count. The
page needs far less: it reads the document, changes the values of widgets, and reports events.
"""

import json

_KINDS = ("PULL-DOC-REQ", "SERVER-INFO-REQ", "PATCH-DOC")
_LONGEST_EVENT = 13_000  # the longest text box holds 2,000 characters, of six each in JSON
_MOST_EVENTS = 64


def permitted_part(part: str | bytes) -> str | None:
    """Return a message's header, metadata or content, less what is not needed; None if foreign."""
    try:
        fields = json.loads(part, object_hook=_by_reference) if isinstance(part, str) else None
    except (ValueError, RecursionError):
        return None
    match fields:
        case {"msgtype": kind, "msgid": str(number), **more} if kind in _KINDS and not more:
            return json.dumps({"msgtype": kind, "msgid": number})
        case {"msgtype": _}:  # also one that promises binary parts, which Bokeh would collect
            return None
        case {"events": list(events)}:
            return json.dumps({"events": list(filter(_is_needed, events[:_MOST_EVENTS]))})
        case dict():
            return "{}"
    return None


def _by_reference(value: dict[str, object]) -> dict[str, object]:
    """BokehJS may spell out a model that the server has. It must not define a new one so."""
    return {"id": value.get("id")} if value.get("type") == "object" else value


def _is_needed(event: object) -> bool:
    match event:
        case (
            {"kind": "ModelChanged", "new": None | bool() | int() | float() | str()}
            | {"kind": "ModelChanged", "attr": "active", "new": [] | [int()]}  # a switch
            | {"kind": "MessageSent", "msg_type": "bokeh_event"}
        ):
            return len(json.dumps(event)) <= _LONGEST_EVENT
    return False
