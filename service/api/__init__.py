"""The HTTP and WebSocket routes: thin, one resource a file."""
