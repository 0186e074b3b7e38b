"""One night on call: a server with two workers, an HTTP receiver and an SMTP server."""

import re
import time

import numpy as np

from tests.mailboxes import Mailbox
from tests.receivers import Receiver
from tests.servers import Redis, Server, wait_for
from tests.service.calls import configure, ok, post

PUMPS = [f"pump{number:02}" for number in range(40)]
MUTED, *HEARD = PUMPS


def test_forty_streams_fail_outlast_a_restart_are_acknowledged_and_recover(tmp_path):
    random, start = np.random.default_rng(0), int(time.time()) - 10_000

    def run_at(level, seconds):
        times = [start + second for second in seconds]
        body = [
            {"stream": pump, "times": times, "values": random.normal(level, 1, len(times)).tolist()} for pump in PUMPS
        ]
        ok(server.http.post("/v1/observations", json=body))

    def incidents(state):
        return ok(server.http.get("/v1/incidents", params={"state": state, "stream": "pump*"}))["incidents"]

    def told(heading):
        """For the phone and for the mailbox, the text of each message with this heading."""
        posted = [(each.json["title"], each.json["message"]) for each in phone.taken]
        mailed = [(each["subject"], each.get_body(["html"]).get_content()) for each in mailbox.messages]
        return [[text for title, text in channel if title.startswith(heading)] for channel in (posted, mailed)]

    def named(texts):
        return sorted(re.findall(r"pump\d\d", " ".join(texts)))

    def reminders(stream):
        return [text for text in told("Still open")[0] if stream in text]

    config = tmp_path / "shiftwatch.toml"
    with Receiver(lambda _: 200) as phone, Mailbox() as mailbox, Redis() as redis:
        config.write_text(f"""
[[notify]]
url = "json://127.0.0.1:{phone.server_port}/hunter2"
wait = "1s"
remind = "1s"

[[notify]]
url = "{mailbox.url}"
streams = ["pump*"]
wait = "1s"
""")
        flags = "--redis-url", redis.url, "--workers", 2, "--config", config
        with Server(*flags, env={"SHIFTWATCH_LOG_LEVEL": "debug"}) as server:
            run_at(20, range(300))
            ok(server.http.post("/v1/mutes", json={"streams": [MUTED], "for": "2h"}))
            run_at(40, range(300, 360))
            wait_for(lambda: all(named(texts) == HEARD for texts in told("Incident")))
            alerts = told("Incident")
            assert all(len(texts) <= 2 and "Rose from" in texts[0] for texts in alerts)
            assert f"{server.url}/#/" in alerts[0][0]
            assert all(
                f"/#/incidents/{each['id']}" in "".join(alerts[1]) for each in incidents("open") if not each["muted"]
            )
            assert f"{server.url}/#/" in mailbox.messages[0].get_body(["plain"]).get_content()
            assert "hunter2" not in server.log

            server.restart()
            before = len(reminders(HEARD[0]))
            wait_for(lambda: len(reminders(HEARD[0])) >= before + 2)
            assert told("Incident") == alerts
            assert sorted(each["stream"] for each in incidents("open")) == PUMPS

            for incident in incidents("open"):
                ok(server.http.post(f"/v1/incidents/{incident['id']}/acknowledge"))
            configure(server.http, "door", {"kind": "limit", "above": 0})  # its reminders show that time has passed
            post(server.http, "door", [1])
            wait_for(lambda: len(reminders("door")) >= 2)
            assert named(reminders("door")) == []

            run_at(20, range(360, 460))
            wait_for(lambda: all(named(texts) == HEARD for texts in told("All clear")))
            assert all(len(texts) <= 2 for texts in told("All clear"))
            assert [each["resolution"] for each in incidents("resolved")] == ["returned"] * len(PUMPS)
            assert len(mailbox.messages) == len(alerts[1]) + len(told("All clear")[1])
            assert MUTED not in named(told("")[0])
