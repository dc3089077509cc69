version: 1
name: village
link_types:
  primary: {free_flow_time: 0.72, capacity: 1200, length: 0.6, speed: 50, lanes: 1}
  residential: {free_flow_time: 1.1, capacity: 500, length: 0.55, speed: 30, lanes: 1}
classes:
  car: {}
  truck: {pce: 2, toll_factor: 0.5}
units:
  time: min
  length: km
  speed: "km/h"
crs: "EPSG:4326"
demand: "trips.csv"
nodes:
  - {id: W, x: 8, y: 47}
  - {id: m, x: 8.008, y: 47, control: signal}
  - {id: k, x: 8.016, y: 47}
  - {id: E, x: 8.024, y: 47}
  - {id: "N", x: 8.008, y: 47.005}
  - {id: S, x: 8.012, y: 46.996}
links:
  - {id: Wm, from: W, to: m, type: primary, free_flow_time: 0.7307315126566135, name: "High Street"}
  - {id: mW, from: m, to: W, type: primary, free_flow_time: 0.7307315126566135, name: "High Street"}
  - {id: mk, from: m, to: k, type: primary, toll: 0.2, free_flow_time: 0.7307315126566135, name: "High Street"}
  - {id: km, from: k, to: m, type: primary, free_flow_time: 0.7307315126566135, name: "High Street"}
  - {id: kE, from: k, to: E, type: primary, free_flow_time: 0.7307315126566135, name: "High Street"}
  - {id: Ek, from: E, to: k, type: primary, free_flow_time: 0.7307315126566135, name: "High Street"}
  - {id: Nm, from: "N", to: m, type: residential, free_flow_time: 1.064634705029597, name: Mühlweg}
  - {id: mN, from: m, to: "N", type: residential, free_flow_time: 1.064634705029597, name: Mühlweg}
  - {id: Sm, from: S, to: m, type: residential, free_flow_time: 1.064634705029597, name: "Church Way"}
  - {id: mS, from: m, to: S, type: residential, free_flow_time: 1.064634705029597, name: "Church Way"}
  - {id: Sk, from: S, to: k, type: residential, free_flow_time: 1.064634705029597, name: "Back Road"}
  - {id: kS, from: k, to: S, type: residential, free_flow_time: 1.064634705029597, name: "Back Road"}
  - {id: NE, from: "N", to: E, type: residential, length: 1.4, free_flow_time: 2.9035491955352644, name: "Hill Lane"}
  - {id: EN, from: E, to: "N", type: residential, length: 1.4, free_flow_time: 2.603515778663287, name: "Hill Lane"}
turns:
  - {id: "Wm>mS", from: Wm, to: mS, penalty: 0.1, delay: signal, control: signal, cycle: 60, green: 36.71, saturation_flow: 1900, lanes: 1, shares_lane: ["Wm>mk", "Wm>mN", "Wm>mW"]}
  - {from: EN, to: NE, penalty: 0.5}
  - {from: Ek, to: kE, penalty: 0.5}
  - {id: "Ek>kS", from: Ek, to: kS, penalty: 0, delay: give_way, control: give_way, lanes: 1, critical_gap: 4.1, follow_up: 2.2, conflicts: {"mk>kE": 1, "mk>kS": 1}}
  - {id: "Ek>km", from: Ek, to: km, penalty: 0, control: priority}
  - {from: NE, to: EN, penalty: 0.5}
  - {id: "Nm>mN", from: Nm, to: mN, penalty: 0.5, delay: signal, control: signal, cycle: 60, green: 15.29, saturation_flow: 1900, lanes: 1, shares_lane: ["Nm>mW", "Nm>mS", "Nm>mk"], critical_gap: 4.5, follow_up: 2.5, conflicts: {"Sm>mN": 1}, opposing_saturation_flow: 1900, sneakers: 2}
  - {id: "Nm>mS", from: Nm, to: mS, penalty: 0, delay: signal, control: signal, cycle: 60, green: 15.29, saturation_flow: 1900, lanes: 1, shares_lane: ["Nm>mW", "Nm>mk", "Nm>mN"]}
  - {id: "Nm>mW", from: Nm, to: mW, penalty: 0, delay: signal, control: signal, cycle: 60, green: 15.29, saturation_flow: 1900, lanes: 1, shares_lane: ["Nm>mS", "Nm>mk", "Nm>mN"]}
  - {id: "Nm>mk", from: Nm, to: mk, penalty: 0, delay: signal, control: signal, cycle: 60, green: 15.29, saturation_flow: 1900, lanes: 1, shares_lane: ["Nm>mW", "Nm>mS", "Nm>mN"], critical_gap: 4.5, follow_up: 2.5, conflicts: {"Sm>mN": 1, "Sm>mk": 1}, opposing_saturation_flow: 1900, sneakers: 2}
  - {id: "Sk>kE", from: Sk, to: kE, penalty: 0, delay: give_way, control: give_way, lanes: 1, shares_lane: ["Sk>km"], critical_gap: 6.2, follow_up: 3.3, conflicts: {"mk>kE": 1}}
  - {from: Sk, to: kS, penalty: 0.5}
  - {id: "Sk>km", from: Sk, to: km, penalty: 0, delay: give_way, control: give_way, lanes: 1, shares_lane: ["Sk>kE"], critical_gap: 7.1, follow_up: 3.5, conflicts: {"Ek>kS": 1, "Ek>km": 1, "mk>kE": 1}}
  - {id: "Sm>mN", from: Sm, to: mN, penalty: 0, delay: signal, control: signal, cycle: 60, green: 15.29, saturation_flow: 1900, lanes: 1, shares_lane: ["Sm>mk", "Sm>mW", "Sm>mS"]}
  - {id: "Sm>mS", from: Sm, to: mS, penalty: 0.5, delay: signal, control: signal, cycle: 60, green: 15.29, saturation_flow: 1900, lanes: 1, shares_lane: ["Sm>mk", "Sm>mN", "Sm>mW"], critical_gap: 4.5, follow_up: 2.5, conflicts: {"Nm>mS": 1}, opposing_saturation_flow: 1900, sneakers: 2}
  - {id: "Sm>mW", from: Sm, to: mW, penalty: 0, delay: signal, control: signal, cycle: 60, green: 15.29, saturation_flow: 1900, lanes: 1, shares_lane: ["Sm>mk", "Sm>mN", "Sm>mS"], critical_gap: 4.5, follow_up: 2.5, conflicts: {"Nm>mS": 1, "Nm>mW": 1}, opposing_saturation_flow: 1900, sneakers: 2}
  - {id: "Sm>mk", from: Sm, to: mk, penalty: 0, delay: signal, control: signal, cycle: 60, green: 15.29, saturation_flow: 1900, lanes: 1, shares_lane: ["Sm>mN", "Sm>mW", "Sm>mS"]}
  - {id: "Wm>mN", from: Wm, to: mN, penalty: 0, delay: signal, control: signal, cycle: 60, green: 36.71, saturation_flow: 1900, lanes: 1, shares_lane: ["Wm>mS", "Wm>mk", "Wm>mW"], critical_gap: 4.5, follow_up: 2.5, conflicts: {"km>mN": 1, "km>mW": 1}, opposing_saturation_flow: 1900, sneakers: 2}
  - {id: "Wm>mW", from: Wm, to: mW, penalty: 0.5, delay: signal, control: signal, cycle: 60, green: 36.71, saturation_flow: 1900, lanes: 1, shares_lane: ["Wm>mS", "Wm>mk", "Wm>mN"], critical_gap: 4.5, follow_up: 2.5, conflicts: {"km>mW": 1}, opposing_saturation_flow: 1900, sneakers: 2}
  - {id: "Wm>mk", from: Wm, to: mk, penalty: 0, delay: signal, control: signal, cycle: 60, green: 36.71, saturation_flow: 1900, lanes: 1, shares_lane: ["Wm>mS", "Wm>mN", "Wm>mW"]}
  - {from: kE, to: Ek, penalty: 0.5}
  - {from: kS, to: Sk, penalty: 0.5}
  - {id: "km>mN", from: km, to: mN, penalty: 0, delay: signal, control: signal, cycle: 60, green: 36.71, saturation_flow: 1900, lanes: 1, shares_lane: ["km>mW", "km>mS", "km>mk"]}
  - {id: "km>mS", from: km, to: mS, penalty: 0, delay: signal, control: signal, cycle: 60, green: 36.71, saturation_flow: 1900, lanes: 1, shares_lane: ["km>mN", "km>mW", "km>mk"], critical_gap: 4.5, follow_up: 2.5, conflicts: {"Wm>mS": 1, "Wm>mk": 1}, opposing_saturation_flow: 1900, sneakers: 2}
  - {id: "km>mW", from: km, to: mW, penalty: 0, delay: signal, control: signal, cycle: 60, green: 36.71, saturation_flow: 1900, lanes: 1, shares_lane: ["km>mN", "km>mS", "km>mk"]}
  - {id: "km>mk", from: km, to: mk, penalty: 0.5, delay: signal, control: signal, cycle: 60, green: 36.71, saturation_flow: 1900, lanes: 1, shares_lane: ["km>mN", "km>mW", "km>mS"], critical_gap: 4.5, follow_up: 2.5, conflicts: {"Wm>mk": 1}, opposing_saturation_flow: 1900, sneakers: 2}
  - {from: mN, to: Nm, penalty: 0.5}
  - {from: mS, to: Sm, penalty: 0.5}
  - {from: mW, to: Wm, penalty: 0.5}
  - {id: "mk>kE", from: mk, to: kE, penalty: 0, control: priority}
  - {id: "mk>kS", from: mk, to: kS, penalty: 0, control: priority}
  - {from: mk, to: km, penalty: 0.5}
