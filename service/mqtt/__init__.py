"""The MQTT broker, for both reading and publishing."""
