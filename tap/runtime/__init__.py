"""How tap uses the machine: compiled code with its cache, and threads."""
