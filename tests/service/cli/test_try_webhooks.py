from standardwebhooks import Webhook as Verifier

from tests.receivers import SECRET, Receiver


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
