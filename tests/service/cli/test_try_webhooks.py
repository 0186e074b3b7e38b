from standardwebhooks import Webhook as Verifier

from tests.receivers import SECRET, Receiver
from tests.servers import free_port


def test_each_webhook_gets_a_sample_alarm_and_a_failure_is_named(run, tmp_path):
    config = tmp_path / "shiftwatch.toml"
    with Receiver() as good, Receiver(lambda _: (404, {}, b"channel_not_found")) as bad:
        config.write_text(f'[[webhooks]]\nname = "good"\nurl = "{good.url}"\nsecret = "{SECRET}"\nstreams = "other"\n')
        assert run("try-webhooks", "--config", config).out == "the webhook good at 127.0.0.1: it took the alarm\n"
        config.write_text(f'{config.read_text()}[[webhooks]]\nurl = "{bad.url}/hunter2"\nformat = "slack"\n')
        out = run("try-webhooks", "--config", config, status=1).out
    assert out.endswith("at 127.0.0.1: it answered 404 (channel_not_found)\n")
    assert "hunter2" not in out
    assert Verifier(SECRET).verify(good.taken[0].body, good.taken[0].headers)["data"]["stream"] == "shiftwatch.test"
    assert "no webhooks" in run("try-webhooks", status=1).err


def test_each_notification_address_gets_a_sample_message_and_a_failure_is_named(run, caplog):
    with Receiver(lambda _: 200) as good, Receiver(lambda _: 401) as bad:
        urls = [f"json://127.0.0.1:{port}/hunter2" for port in (good.server_port, bad.server_port, free_port())]
        result = run("try-webhooks", *(f"--notify={url}" for url in urls), status=1)
    outcomes = [line.partition(": ")[2] for line in result.out.splitlines()]
    assert outcomes == ["it took the alarm", "it answered 401", "it cannot be reached, or refused the login"]
    assert "Nothing is wrong" in good.taken[0].json["message"]
    assert "hunter2" not in result.out + result.err + caplog.text
