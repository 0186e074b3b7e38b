"""The forms in which alarms are posted."""

from service.webhooks.formats.alertmanager import Alertmanager
from service.webhooks.formats.base import Format
from service.webhooks.formats.slack import Slack
from service.webhooks.formats.standard import Standard

FORMATS: dict[str, type[Format]] = {"standard": Standard, "slack": Slack, "alertmanager": Alertmanager}
