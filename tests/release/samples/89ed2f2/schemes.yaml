base: village.yaml
scenarios:
  - {name: evening, demand: evening.csv, period_hours: 2}
  - {name: works, base: [base, evening], close_streets: [Church Way]}
  - {name: slow, streets: {High Street: {speed: 30}}}
  - {name: roundabout, nodes: {m: {control: roundabout}}}
