"""Messages to people about incidents, through Apprise."""
