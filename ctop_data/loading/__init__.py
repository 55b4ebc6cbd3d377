"""From a name or a path to a scenario that is ready to negotiate."""
