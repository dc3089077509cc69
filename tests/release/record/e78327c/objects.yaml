# Taken from the release e78327c by recording.py. Never edit it.
load:
  assumptions: list
  class_names: list
  demand: object
  from_dict: method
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
  skims: method
  solve_seconds: number
  status: text
  summary: method
  table: method
  total_cost: number
  verdict: object
  write: method
solve.verdict:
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
  time: array
  toll: array
  zones: list
solve.select_link:
  link: text
  link_flow: array
  od: dict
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
  relative_gap: number
  average_excess_cost: number
  total_cost: number
  objective: number
  price_of_anarchy: number
  iterations: number
  solve_seconds: number
  check_seconds: number
  trips: dict
  check: dict
  classes: dict
  units: dict
  crs: text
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
  converged: bool
  folder: object
  rows: list
  skipped: list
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
