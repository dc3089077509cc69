# High Street runs from west to east, through a signal at m and past a side road at k.
name: village
crs: EPSG:4326
units: {time: min, length: km, speed: km/h}
junctions: {cycle: 60}
classes: {car: {}, truck: {pce: 2, toll_factor: 0.5}}
link_types:
  primary: {capacity: 1200, speed: 50, lanes: 1, length: 0.6, free_flow_time: 0.72}
  residential: {capacity: 500, speed: 30, lanes: 1, length: 0.55, free_flow_time: 1.1}
nodes:
  - {id: W, x: 8.000, y: 47.000}
  - {id: m, x: 8.008, y: 47.000, control: signal}
  - {id: k, x: 8.016, y: 47.000}
  - {id: E, x: 8.024, y: 47.000}
  - {id: N, x: 8.008, y: 47.005}
  - {id: S, x: 8.012, y: 46.996}
links:
  - {id: Wm, from: W, to: m, type: primary, name: High Street}
  - {id: mW, from: m, to: W, type: primary, name: High Street}
  - {id: mk, from: m, to: k, type: primary, name: High Street, toll: 0.2}
  - {id: km, from: k, to: m, type: primary, name: High Street}
  - {id: kE, from: k, to: E, type: primary, name: High Street}
  - {id: Ek, from: E, to: k, type: primary, name: High Street}
  - {id: Nm, from: N, to: m, type: residential, name: Mühlweg}
  - {id: mN, from: m, to: N, type: residential, name: Mühlweg}
  - {id: Sm, from: S, to: m, type: residential, name: Church Way}
  - {id: mS, from: m, to: S, type: residential, name: Church Way}
  - {id: Sk, from: S, to: k, type: residential, name: Back Road}
  - {id: kS, from: k, to: S, type: residential, name: Back Road}
  - {id: NE, from: N, to: E, type: residential, name: Hill Lane, length: 1.4, free_flow_time: 3.0}
  - {id: EN, from: E, to: N, type: residential, name: Hill Lane, length: 1.4, free_flow_time: 2.69}
turns:
  - {from: Wm, to: mS, penalty: 0.1}
demand: morning.csv
