"""The alarm feed, and its delivery to other services."""
