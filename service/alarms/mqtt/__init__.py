"""Each stream's state on the MQTT broker, for Home Assistant and the like."""
