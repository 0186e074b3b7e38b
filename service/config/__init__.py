"""Settings of the server, of streams and of delivery; rules; API keys."""
