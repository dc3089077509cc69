# Taken from the release 89ed2f2 by recording.py. Never edit it.
load:
  assumptions: list
  class_names: list
  demand: object
  from_dict: method
  junctions: list
  link_values: method
  links: object
  name: text
  nodes: object
  settings: object
  source: text
  to_dict: method
  turns: object
  warnings: list
  zones: object
load.links:
  ids: list
load.nodes:
  ids: list
load.zones:
  ids: list
load.to_dict:
  name: text
  parameters: dict
  link_types: dict
  classes: dict
  units: dict
  crs: text
  nodes: list
  links: list
  demand: list
  turns: list
solve:
  class_flow: dict
  converged: bool
  counts: null
  entropy: null
  gradient: method
  history: list
  link_cost: array
  link_delay: array
  link_flow: array
  marginal_toll: array
  method: text
  network: object
  notes: list
  objective: number
  path_count: number
  path_problem: method
  paths: method
  price_of_anarchy: number
  relative_gap: number
  select_link: method
  sensitivity: null
  skims: method
  solve_seconds: number
  spread: null
  status: text
  summary: method
  table: method
  total_cost: number
  verdict: object
  write: method
solve.verdict:
  assumption: null
  average_excess_cost: number
  caveats: tuple
  conservation_error: number
  demand_error: number
  failures: tuple
  gap_asked: number
  is_equilibrium: bool
  relative_gap: number
  worst_excess_cost: number
solve.history:
  count: method
  index: method
  iteration: number
  lmo_calls: number
  operator_calls: number
  paths: number
  projections: number
  relative_gap: number
  seconds: number
  steps: number
  unpacks as: iteration, relative_gap, seconds, paths, steps, operator_calls, lmo_calls, projections
solve.paths:
  cost: number
  count: method
  destination: text
  flow: number
  index: method
  links: list
  origin: text
  vehicle_class: text
  unpacks as: origin, destination, flow, cost, links, vehicle_class
solve.skims:
  cost: array
  distance: array
  mean_distance: null
  mean_time: null
  mean_toll: null
  time: array
  toll: array
  warnings: tuple
  zones: list
solve.select_link:
  link: text
  link_flow: array
  od: dict
  warnings: tuple
solve.select_link.od:
  origin: list
  destination: list
  trips: array
  flow: array
  class: list
solve.path_problem:
  A: object
  delays: method
  from_network: method
  links: method
  operator: method
  sizes: array
  totals: array
  x: array
solve.summary:
  format_version: number
  name: text
  status: text
  method: text
  assignment: text
  goal: text
  relative_gap: number
  average_excess_cost: number
  total_cost: number
  objective: number
  price_of_anarchy: number
  starts: null
  iterations: number
  solve_seconds: number
  check_seconds: number
  trips: dict
  check: dict
  classes: dict
  units: dict
  period_hours: number
  sketch: bool
  credit: null
  crs: text
  driving_side: null
  toll_revenue: number
  factors: dict
  notes: list
solve.table.links:
  id: list
  from: list
  to: list
  flow: array
  delay: array
  cost: array
  flow_car: array
  flow_truck: array
  marginal_toll: array
  free_delay: array
  capacity: array
  length: array
  preload: array
  type: list
  name: list
solve.table.nodes:
  id: list
  x: array
  y: array
  zone: list
solve.table.od:
  origin: list
  destination: list
  trips: array
  cost: array
  class: list
  mean_toll: array
solve.table.turns:
  from: list
  to: list
  node: list
  flow: array
  penalty: array
  flow_car: array
  flow_truck: array
solve.table.convergence:
  iteration: list
  relative_gap: list
  seconds: list
  paths: list
  steps: list
  operator_calls: list
  lmo_calls: list
  projections: list
check:
  assumption: null
  average_excess_cost: number
  caveats: tuple
  conservation_error: number
  demand_error: null
  failures: tuple
  gap_asked: number
  is_equilibrium: bool
  relative_gap: number
  worst_excess_cost: null
compare:
  gap: number
  interrupted: bool
  name: text
  notes: list
  plot: method
  rows: list
  summary: method
  write: method
compare.rows:
  history: list
  iterations: number
  lmo_calls: number
  method: text
  operator_calls: number
  projections: number
  relative_gap: number
  seconds: number
  status: text
batch:
  appraisals: dict
  converged: bool
  folder: object
  rows: list
  skipped: list
  units: dict
  within_spread: list
to_networkx.edges:
  id: text
  type: text
  toll: number
  name: text
  position: number
InputError:
  add_note: method
  args: tuple
  faults: tuple
  with_traceback: method
vi.solve:
  converged: bool
  gap: number
  history: tuple
  iterations: number
  last: array
  lmo_calls: number
  message: text
  notes: tuple
  operator_calls: number
  projections: number
  seconds: number
  status: text
  x: array
vi.solve.history:
  bound: array
  count: method
  gap: array
  index: method
  lmo_calls: array
  operator_calls: array
  projections: array
  seconds: array
  unpacks as: gap, operator_calls, lmo_calls, projections, seconds, bound
vi.estimate_constants:
  count: method
  index: method
  lipschitz: number
  mu: number
  unpacks as: mu, lipschitz
vi.minimax:
  converged: bool
  count: method
  gap: number
  index: method
  iterations: number
  lmo_calls: number
  x: array
  y: array
  unpacks as: x, y, gap, converged, iterations, lmo_calls
vi.MinimaxOptions:
  curvature: null
  max_iterations: null
  nu: null
  step: text
  tolerance: null
  variant: text
vi.Simplices:
  center: method
  contains: method
  lmo: method
  project: method
  shape: tuple
vi.LpBall:
  center: method
  contains: method
  lmo: method
  project: method
  shape: tuple
vi.NuclearBall:
  center: method
  contains: method
  lmo: method
  project: method
  shape: tuple
vi.Birkhoff:
  center: method
  contains: method
  lmo: method
  project: method
  shape: tuple
vi.FlowPolytope:
  center: method
  contains: method
  lmo: method
  project: method
  shape: tuple
village:
  class_flow: dict
  converged: bool
  counts: object
  entropy: number
  gradient: method
  history: list
  link_cost: array
  link_delay: array
  link_flow: array
  marginal_toll: array
  method: text
  network: object
  notes: list
  objective: null
  path_count: number
  path_problem: method
  paths: method
  price_of_anarchy: null
  relative_gap: number
  select_link: method
  sensitivity: object
  skims: method
  solve_seconds: number
  spread: null
  status: text
  summary: method
  table: method
  total_cost: number
  verdict: object
  write: method
village.summary:
  format_version: number
  name: text
  status: text
  method: text
  assignment: text
  goal: text
  relative_gap: number
  average_excess_cost: number
  total_cost: number
  objective: null
  price_of_anarchy: null
  starts: null
  iterations: number
  solve_seconds: number
  check_seconds: number
  trips: dict
  check: dict
  classes: dict
  units: dict
  period_hours: number
  sketch: bool
  credit: null
  crs: text
  driving_side: null
  entropy: number
  path_count: number
  too_many_paths: bool
  proportional_seconds: number
  toll_revenue: number
  factors: dict
  sensitivity: dict
  counts: dict
  notes: list
village.table.links:
  id: list
  from: list
  to: list
  flow: array
  delay: array
  cost: array
  flow_car: array
  flow_truck: array
  free_delay: array
  capacity: array
  length: array
  type: list
  name: list
  capacity_effect: array
  time_effect: array
  toll_effect: array
  effect_limit: list
  effect_range: array
village.table.od:
  origin: list
  destination: list
  trips: array
  cost: array
  class: list
  mean_toll: array
  trip_effect: array
village.table.turns:
  from: list
  to: list
  node: list
  flow: array
  penalty: array
  flow_car: array
  flow_truck: array
  id: list
  delay: array
  free_delay: array
  capacity: array
  v_c: array
  control: list
  capacity_effect: array
  green_effect: array
  time_effect: array
  effect_limit: list
  effect_range: array
village.counts:
  meets_guideline: bool
  notes: list
  percent_rmse: number
  r_squared: number
  summary: method
  table: method
village.counts.summary:
  rows: number
  left_out: dict
  repeated: number
  contradictions: number
  sites: number
  counts: number
  counted: number
  modelled: number
  percent_difference: number
  percent_rmse: number
  r_squared: number
  percent_geh_under_5: number
  guideline: dict
  by_volume: list
  by_type: list
  by_kind: list
  by_class: list
  screenlines: list
  worst_sites: list
  notes: list
village.counts.table:
  line: list
  id: list
  from: list
  to: list
  type: list
  site: list
  screenline: list
  name: list
  count: array
  modelled: array
  difference: array
  percent_difference: array
  geh: array
  status: list
  note: list
village.sensitivity:
  braess: array
  columns: method
  notes: list
  solved: bool
  summary: method
village.sensitivity.summary:
  solved: bool
  braess_links: number
  limited_links: number
  seconds: number
village.sensitivity.columns:
  capacity_effect: array
  time_effect: array
  toll_effect: array
  effect_limit: list
  effect_range: array
village.gradient:
  by_link: method
  by_parameter: method
  by_trips: method
  by_turn: method
  notes: list
  value: number
village.spread:
  flow_spread: number
  link: text
  starts: number
  total_cost_spread: number
  total_costs: list
appraise:
  is_clear: bool
  margin: number
  money_unit: null
  notes: list
  table: method
  time_unit: text
  total: dict
appraise.total:
  trips_before: number
  trips_after: number
  benefit: number
  time_benefit: number
  toll_benefit: number
  distance_benefit: number
  noise: number
  gaining_trips: number
  losing_trips: number
  gains: number
  losses: number
  lost_trips: number
  new_trips: number
  toll_saving: number
  revenue_before: number
  revenue_after: number
  revenue_change: number
  money_benefit: number
  money_total: number
appraise.table:
  origin: list
  destination: list
  class: list
  trips_before: array
  trips_after: array
  benefit: array
  time_benefit: array
  toll_benefit: array
  distance_benefit: array
  noise: array
  gaining_trips: array
  losing_trips: array
  gains: array
  losses: array
  lost_trips: array
  new_trips: array
  toll_saving: array
  revenue_before: array
  revenue_after: array
  revenue_change: array
  money_benefit: array
  money_total: array
calibrate:
  fitted_error: number
  inputs: list
  interrupted: bool
  network: object
  notes: list
  result: object
  seed_error: number
  summary: method
  table: method
  time_factors: dict
  unseen_error: number
  write: method
calibrate.summary:
  fit: list
  trust_counts: bool
  max_factor: null
  frozen_pairs: number
  counts: number
  sites: number
  folds: number
  seed_error: number
  unseen_error: number
  gain_range: list
  fitted_error: number
  trips: dict
  time_factors: dict
  interrupted: bool
  notes: list
convert:
  files: list
  losses: list
  notes: list
demand:
  beta: number
  inputs: list
  mean_cost: number
  notes: list
  sketch: bool
  trips: array
  vehicle_class: text
  warnings: list
  write: method
  zones: list
streets:
  id: text
  from: text
  to: text
  name: text
  street: text
  stretch: text
  direction: text
  after: text
  before: text
validate:
  assumptions: list
  counts: dict
  delays: dict
  errors: list
  factors: dict
  junctions: dict
  name: text
  units: dict
  warnings: list
