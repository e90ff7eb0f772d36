"""The stages of a study: each applies the library to every group and returns result files."""
