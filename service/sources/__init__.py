"""Where observations come from: the formats of request bodies and files, and MQTT."""
