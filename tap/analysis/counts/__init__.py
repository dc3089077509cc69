"""Traffic counts: as a file gives them, matched to a network, and compared with its volumes."""
