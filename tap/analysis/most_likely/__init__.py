"""The most likely path flows: of all that give the equilibrium, those of greatest entropy."""
