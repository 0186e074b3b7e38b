"""The forms in which alarms are posted."""

from service.alarms.webhooks.formats.alertmanager import Alertmanager
from service.alarms.webhooks.formats.base import Format
from service.alarms.webhooks.formats.slack import Slack
from service.alarms.webhooks.formats.standard import Standard

FORMATS: dict[str, type[Format]] = {"standard": Standard, "slack": Slack, "alertmanager": Alertmanager}
