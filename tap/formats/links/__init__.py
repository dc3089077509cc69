"""Tables of links, nodes and turns whose columns are the keys of the YAML format."""
