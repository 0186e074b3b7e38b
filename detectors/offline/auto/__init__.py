"""The default analysis, which tells steps from trends, spikes and correlated noise with no settings."""
