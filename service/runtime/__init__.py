"""The server, the parts of a worker, the bundled Valkey and the logs."""
