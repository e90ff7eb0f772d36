"""A study as a value: stages that turn records and their own settings into further records."""
