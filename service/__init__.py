"""The shiftwatch service: ingest, storage, the alarm feed, the HTTP API and the command line."""
