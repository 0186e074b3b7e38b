"""The one path from observations to stored points, detector states and alarms."""
