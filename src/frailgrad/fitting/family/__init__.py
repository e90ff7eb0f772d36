"""A family of tables: the groups of a study graduated together."""
