version: 1
name: plain
units:
  time: min
  length: km
nodes:
  - {id: 1, x: 0, y: 0}
  - {id: 2, x: 2, y: 0}
  - {id: 3, x: 1, y: 0.5}
links:
  - {id: 1, from: 1, to: 3, free_flow_time: 1.5, capacity: 900, length: 1.2}
  - {id: 2, from: 3, to: 2, free_flow_time: 1.5, capacity: 900, length: 1.2}
  - {id: 3, from: 1, to: 2, free_flow_time: 2.5, capacity: 600, length: 2}
demand:
  - {from: 1, to: 2, trips: 1500}
