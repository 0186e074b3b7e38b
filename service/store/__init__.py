"""Everything that knows Redis: keys, stored formats and scripts."""
