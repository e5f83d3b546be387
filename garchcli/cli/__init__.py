"""The commands: the only place that prints or exits. Each parses, calls the library and prints."""
