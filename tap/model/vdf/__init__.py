"""Volume-delay functions: `families.py` for links, `turn_delays.py` for turns' capacities too."""
