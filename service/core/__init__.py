"""What every layer uses: points, times, problems, name patterns, limits and metrics."""
