"""Messages to one Apprise address."""

import logging
import re

from apprise import Apprise, AppriseAsset, NotifyFormat, NotifyType

from service.alarms.notifications.message import HTML, MARKDOWN, TEXT, Message, body
from service.config.notify import Notify
from service.core.problems import Problem

_MARKUPS = {NotifyFormat.TEXT: TEXT, NotifyFormat.MARKDOWN: MARKDOWN, NotifyFormat.HTML: HTML}
_READ_TEXT_AS_MARKDOWN = {"Discord", "Mattermost", "Zulip"}
_TYPES = {"alert": NotifyType.FAILURE, "reminder": NotifyType.WARNING, "all_clear": NotifyType.SUCCESS}
_TITLE_MARKUP = 20
"""Room for what Apprise puts around a title where that counts as part of the body."""

for _name in ("apprise", "urllib3"):  # even their warnings can quote an address
    logging.getLogger(_name).propagate = False


class Receiver:
    def __init__(self, notify: Notify) -> None:
        # Without the masks, some services would be told to fetch Apprise's icons.
        asset = AppriseAsset(app_id="shiftwatch", app_desc="shiftwatch", image_url_mask="", image_url_logo="")
        service = Apprise.instantiate(notify.url.get_secret_value(), asset)
        if service is None:
            cure = "check its form in Apprise's list of services, and percent-encode any password"
            raise Problem("invalid_option", f"notify: Apprise cannot use {notify}: {cure}")
        self._service = service
        self._apprise = Apprise(service, asset)
        self._format = service.resolve_format()
        self._markup = MARKDOWN if service.service_name in _READ_TEXT_AS_MARKDOWN else _MARKUPS[self._format]

    async def send(self, message: Message) -> str:
        """Why the message was not taken, or nothing."""
        text = body(message, self._markup, self._service.body_maxlen - len(message.title) - _TITLE_MARKUP)
        with await self._apprise.async_notify(
            text, message.title, notify_type=_TYPES[message.kind], body_format=self._format
        ) as result:
            if result:
                return ""
            return "it did not answer in time" if result.timeout_count else _cause(*(e.message for e in result.logs()))


def _cause(*warnings: str) -> str:
    """In words of our own, since Apprise's can quote the address."""
    text = " ".join(warnings)
    if status := re.search(r"error=([0-9]{3})\b", text):
        return f"it answered {status[1]}"
    if "connection error" in text.lower():
        return "it cannot be reached, or refused the login"
    return "it did not take the message"
