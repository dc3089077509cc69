"""Derives the turns' capacities and delays from the layout of the roads.

`derive.py` is the way in, and runs these in order:

- `movements.py`: the turns at each node, which of them cross, and the lanes that they share.
- `sites.py`: which nodes make a junction, its control, and the default gaps, flows and cycle.
- `priorities.py`: the inputs of each turn's capacity, such as whom it yields to, and its green.

The formulas that make a capacity and a delay of those inputs are in `model/vdf/turn_delays.py`.

All of it is written for driving on the right. A network that drives on the left is mirrored first.
"""
