# Taken from the release 89ed2f2 by recording.py. Never edit it.
tap.Appraisal:
  is a: {object: true}
  abstract: ''
  methods:
    table:
      required: ''
      positional: [by]
      parameters: {by: variadic positional}
tap.Batch:
  is a: {object: true}
  abstract: ''
  methods: {}
tap.Calibration:
  is a: {object: true}
  abstract: ''
  methods:
    summary:
      required: ''
      positional: []
      parameters: {}
    table:
      required: name
      positional: [name]
      parameters: {name: positional or keyword}
    write:
      required: folder
      positional: [folder]
      parameters: {folder: positional or keyword, paths: keyword-only = True, geojson: keyword-only = False, tntp: keyword-only = False, gpkg: keyword-only = False}
tap.Comparison:
  is a: {object: true}
  abstract: ''
  methods:
    plot:
      required: file
      positional: [file]
      parameters: {file: positional or keyword}
    summary:
      required: ''
      positional: []
      parameters: {}
    write:
      required: folder
      positional: [folder]
      parameters: {folder: positional or keyword}
tap.Conversion:
  is a: {object: true}
  abstract: ''
  methods: {}
tap.CountFit:
  is a: {object: true}
  abstract: ''
  methods:
    summary:
      required: ''
      positional: []
      parameters: {}
    table:
      required: ''
      positional: []
      parameters: {}
tap.Gradient:
  is a: {object: true}
  abstract: ''
  methods:
    by_link:
      required: attribute
      positional: [attribute]
      parameters: {attribute: positional or keyword}
    by_parameter:
      required: name
      positional: [name]
      parameters: {name: positional or keyword}
    by_trips:
      required: ''
      positional: []
      parameters: {}
    by_turn:
      required: attribute
      positional: [attribute]
      parameters: {attribute: positional or keyword}
tap.InputError:
  is a: {ValueError: true, Exception: true, BaseException: true, object: true}
  abstract: ''
  methods: {}
  constructor:
    required: ''
    positional: [faults]
    parameters: {faults: variadic positional}
tap.Iteration:
  is a: {tuple: true, object: true}
  abstract: ''
  methods: {}
tap.MethodOutcome:
  is a: {object: true}
  abstract: ''
  methods: {}
tap.Network:
  is a: {object: true}
  abstract: ''
  methods:
    from_dict:
      required: data
      positional: [data]
      parameters: {data: positional or keyword}
    link_values:
      required: attribute
      positional: [attribute, default]
      parameters: {attribute: positional or keyword, default: positional or keyword = nan}
    to_dict:
      required: ''
      positional: []
      parameters: {}
tap.PathFlow:
  is a: {tuple: true, object: true}
  abstract: ''
  methods: {}
tap.PathProblem:
  is a: {object: true}
  abstract: ''
  methods:
    delays:
      required: link_flow
      positional: [link_flow]
      parameters: {link_flow: positional or keyword}
    from_network:
      required: network
      positional: [network]
      parameters: {network: positional or keyword, max_paths: keyword-only = 1000}
    links:
      required: path
      positional: [path]
      parameters: {path: positional or keyword}
    operator:
      required: x
      positional: [x]
      parameters: {x: positional or keyword}
tap.Result:
  is a: {object: true}
  abstract: ''
  methods:
    gradient:
      required: ''
      positional: [weights]
      parameters: {weights: positional or keyword = None}
    path_problem:
      required: ''
      positional: []
      parameters: {}
    paths:
      required: ''
      positional: []
      parameters: {}
    select_link:
      required: link
      positional: [link]
      parameters: {link: positional or keyword}
    skims:
      required: ''
      positional: [vehicle_class]
      parameters: {vehicle_class: positional or keyword = None}
    summary:
      required: ''
      positional: []
      parameters: {}
    table:
      required: name
      positional: [name]
      parameters: {name: positional or keyword}
    write:
      required: folder
      positional: [folder]
      parameters: {folder: positional or keyword, paths: keyword-only = True, skims: keyword-only = None, select_links: keyword-only = (), geojson: keyword-only = False, tntp: keyword-only = False, gpkg: keyword-only = False}
tap.SelectLink:
  is a: {object: true}
  abstract: ''
  methods: {}
tap.Sensitivity:
  is a: {object: true}
  abstract: ''
  methods:
    columns:
      required: table
      positional: [table]
      parameters: {table: positional or keyword}
    summary:
      required: ''
      positional: []
      parameters: {}
tap.Skims:
  is a: {object: true}
  abstract: ''
  methods: {}
tap.Spread:
  is a: {object: true}
  abstract: ''
  methods: {}
tap.TripMatrix:
  is a: {object: true}
  abstract: ''
  methods:
    write:
      required: out
      positional: [out]
      parameters: {out: positional or keyword, overwrite: keyword-only = False, decimal: keyword-only = 'point'}
tap.Validation:
  is a: {object: true}
  abstract: ''
  methods: {}
tap.Verdict:
  is a: {object: true}
  abstract: ''
  methods: {}
tap.appraise:
  required: scenario, base
  positional: [scenario, base]
  parameters: {scenario: positional or keyword, base: positional or keyword, value_of_time: keyword-only = None}
tap.batch:
  required: scenarios, out
  positional: [scenarios]
  parameters: {scenarios: positional or keyword, out: keyword-only, workers: keyword-only = None, scheduler: keyword-only = None, method: keyword-only = 'fw-vip', gap: keyword-only = 1e-08, max_iterations: keyword-only = None, time_limit: keyword-only = None, objective: keyword-only = 'user', drop_unreachable: keyword-only = False, starts: keyword-only = 1, proportional: keyword-only = False, sensitivity: keyword-only = False, counts: keyword-only = None, paths: keyword-only = True, summaries_only: keyword-only = False, progress: keyword-only = None, value_of_time: keyword-only = None, skims: keyword-only = None, select_links: keyword-only = (), geojson: keyword-only = False, gpkg: keyword-only = False, tntp: keyword-only = False}
tap.calibrate:
  required: network, counts
  positional: [network, counts]
  parameters: {network: positional or keyword, counts: positional or keyword, fit: keyword-only = 'trips', max_factor: keyword-only = None, freeze: keyword-only = None, trust_counts: keyword-only = False, folds: keyword-only = 5, proportional: keyword-only = False, gap: keyword-only = 1e-08, threads: keyword-only = None, drop_unreachable: keyword-only = False, progress: keyword-only = None}
tap.check:
  required: network, link_flow
  positional: [network, link_flow]
  parameters: {network: positional or keyword, link_flow: positional or keyword, gap: keyword-only = 1e-06, objective: keyword-only = 'user', drop_unreachable: keyword-only = False, turn_flows: keyword-only = None}
tap.compare:
  required: network
  positional: [network]
  parameters: {network: positional or keyword, methods: 'keyword-only = (''fw-vip'', ''fw-vip-euclidean'', ''pgd'', ''nag'')', gap: keyword-only = 1e-06, time_limit: keyword-only = 10.0, threads: keyword-only = None, objective: keyword-only = 'user', drop_unreachable: keyword-only = False, mu: keyword-only = None, lipschitz: keyword-only = None, progress: keyword-only = None}
tap.convert:
  required: network, output
  positional: [network, output]
  parameters: {network: positional or keyword, output: positional or keyword, allow_loss: keyword-only = False, overwrite: keyword-only = False}
tap.demand:
  required: network
  positional: [network]
  parameters: {network: positional or keyword, trip_ends: keyword-only = None, productions: keyword-only = None, attractions: keyword-only = None, total: keyword-only = None, beta: keyword-only = None, mean_cost: keyword-only = None, intrazonal: keyword-only = True, vehicle_class: keyword-only = None, balance: keyword-only = False, drop_unreachable: keyword-only = False, sheet: keyword-only = None, encoding: keyword-only = None, decimal: keyword-only = None}
tap.from_networkx:
  required: graph
  positional: [graph]
  parameters: {graph: positional or keyword, demand: keyword-only = None, road_classes: keyword-only = None}
tap.load:
  required: path
  positional: [path]
  parameters: {path: positional or keyword, demand: keyword-only = None, toll_factor: keyword-only = None, distance_factor: keyword-only = None, parameters: keyword-only = None, matrix: keyword-only = None, lookup: keyword-only = None, sheet: keyword-only = None, encoding: keyword-only = None, decimal: keyword-only = None, length_unit: keyword-only = None, speed_unit: keyword-only = None, unlisted_turns: keyword-only = None, zone_ids: keyword-only = None, road_classes: keyword-only = None, period_hours: keyword-only = None, capacity_per: keyword-only = None, through_zones: keyword-only = None, zones: keyword-only = None, layer: keyword-only = None, junctions: keyword-only = None, driving_side: keyword-only = None}
tap.solve:
  required: network
  positional: [network]
  parameters: {network: positional or keyword, method: keyword-only = 'fw-vip', gap: keyword-only = 1e-08, max_iterations: keyword-only = None, time_limit: keyword-only = None, threads: keyword-only = None, objective: keyword-only = 'user', warm_start: keyword-only = None, drop_unreachable: keyword-only = False, starts: keyword-only = 1, proportional: keyword-only = False, sensitivity: keyword-only = False, counts: keyword-only = None, mu: keyword-only = None, lipschitz: keyword-only = None, progress: keyword-only = None}
tap.streets:
  required: network, name
  positional: [network, name]
  parameters: {network: positional or keyword, name: positional or keyword}
tap.to_networkx:
  required: network
  positional: [network]
  parameters: {network: positional or keyword}
tap.validate:
  required: network
  positional: [network]
  parameters: {network: positional or keyword}
tap.write_report:
  required: result, path
  positional: [result, path]
  parameters: {result: positional or keyword, path: positional or keyword, base: keyword-only = None, show: keyword-only = None, crop: keyword-only = None, value_of_time: keyword-only = None, background: keyword-only = None, background_credit: keyword-only = None}
tap.vi.METHODS:
  holds: {fw-vip-euclidean: true, pgd: true, nag: true, extragradient: true, reflected: true, golden-ratio: true, adaptive-golden-ratio: true, forward-backward: true}
tap.vi.Birkhoff:
  is a: {object: true, ConvexSet: true}
  abstract: ''
  methods:
    center:
      required: ''
      positional: []
      parameters: {}
    contains:
      required: point
      positional: [point]
      parameters: {point: positional or keyword}
    lmo:
      required: cost
      positional: [cost]
      parameters: {cost: positional or keyword}
    project:
      required: point
      positional: [point]
      parameters: {point: positional or keyword}
  constructor:
    required: size
    positional: [size]
    parameters: {size: positional or keyword}
tap.vi.Constants:
  is a: {tuple: true, object: true}
  abstract: ''
  methods: {}
  constructor:
    required: mu, lipschitz
    positional: [mu, lipschitz]
    parameters: {mu: positional or keyword, lipschitz: positional or keyword}
tap.vi.ConvexSet:
  is a: {object: true}
  abstract: lmo
  methods:
    center:
      required: ''
      positional: []
      parameters: {}
    contains:
      required: point
      positional: [point]
      parameters: {point: positional or keyword}
    lmo:
      required: cost
      positional: [cost]
      parameters: {cost: positional or keyword}
    project:
      required: point
      positional: [point]
      parameters: {point: positional or keyword}
  constructor:
    required: ''
    positional: []
    parameters: {}
tap.vi.FlowPolytope:
  is a: {object: true, ConvexSet: true}
  abstract: ''
  methods:
    center:
      required: ''
      positional: []
      parameters: {}
    contains:
      required: point
      positional: [point]
      parameters: {point: positional or keyword}
    lmo:
      required: cost
      positional: [cost]
      parameters: {cost: positional or keyword}
    project:
      required: point
      positional: [point]
      parameters: {point: positional or keyword}
  constructor:
    required: edges, capacities, supplies
    positional: [edges]
    parameters: {edges: positional or keyword, capacities: keyword-only, supplies: keyword-only}
tap.vi.History:
  is a: {tuple: true, object: true}
  abstract: ''
  methods: {}
tap.vi.LpBall:
  is a: {object: true, ConvexSet: true}
  abstract: ''
  methods:
    center:
      required: ''
      positional: []
      parameters: {}
    contains:
      required: point
      positional: [point]
      parameters: {point: positional or keyword}
    lmo:
      required: cost
      positional: [cost]
      parameters: {cost: positional or keyword}
    project:
      required: point
      positional: [point]
      parameters: {point: positional or keyword}
  constructor:
    required: size
    positional: [size]
    parameters: {size: positional or keyword, p: keyword-only = 2.0, radius: keyword-only = 1.0}
tap.vi.MinimaxOptions:
  is a: {object: true}
  abstract: ''
  methods: {}
  constructor:
    required: ''
    positional: []
    parameters: {variant: keyword-only = 'pairwise', step: keyword-only = 'short', nu: keyword-only = None, curvature: keyword-only = None, tolerance: keyword-only = None, max_iterations: keyword-only = None}
tap.vi.NuclearBall:
  is a: {object: true, ConvexSet: true}
  abstract: ''
  methods:
    center:
      required: ''
      positional: []
      parameters: {}
    contains:
      required: point
      positional: [point]
      parameters: {point: positional or keyword}
    lmo:
      required: cost
      positional: [cost]
      parameters: {cost: positional or keyword}
    project:
      required: point
      positional: [point]
      parameters: {point: positional or keyword}
  constructor:
    required: rows, columns
    positional: [rows, columns]
    parameters: {rows: positional or keyword, columns: positional or keyword, radius: keyword-only = 1.0}
tap.vi.OracleError:
  is a: {RuntimeError: true, Exception: true, BaseException: true, object: true}
  abstract: ''
  methods: {}
tap.vi.Result:
  is a: {object: true}
  abstract: ''
  methods: {}
tap.vi.Saddle:
  is a: {tuple: true, object: true}
  abstract: ''
  methods: {}
tap.vi.Simplices:
  is a: {object: true, ConvexSet: true}
  abstract: ''
  methods:
    center:
      required: ''
      positional: []
      parameters: {}
    contains:
      required: point
      positional: [point]
      parameters: {point: positional or keyword}
    lmo:
      required: cost
      positional: [cost]
      parameters: {cost: positional or keyword}
    project:
      required: point
      positional: [point]
      parameters: {point: positional or keyword}
  constructor:
    required: sizes
    positional: [sizes, totals]
    parameters: {sizes: positional or keyword, totals: positional or keyword = 1.0}
tap.vi.estimate_constants:
  required: operator, feasible
  positional: [operator, feasible]
  parameters: {operator: positional or keyword, feasible: positional or keyword, samples: keyword-only = 16}
tap.vi.gap_function:
  required: operator, feasible, x, mu
  positional: [operator, feasible, x]
  parameters: {operator: positional or keyword, feasible: positional or keyword, x: positional or keyword, mu: keyword-only, tolerance: keyword-only = 1e-09}
tap.vi.minimax:
  required: gradient, x_set, y_set
  positional: [gradient, x_set, y_set]
  parameters: {gradient: positional or keyword, x_set: positional or keyword, y_set: positional or keyword, lipschitz: keyword-only = None, start: keyword-only = None, options: keyword-only = None}
tap.vi.solve:
  required: operator, feasible
  positional: [operator, feasible]
  parameters: {operator: positional or keyword, feasible: positional or keyword, method: keyword-only = 'fw-vip-euclidean', start: keyword-only = None, gap: keyword-only = 1e-06, max_iterations: keyword-only = 100000, time_limit: keyword-only = None, mu: keyword-only = None, lipschitz: keyword-only = None, step: keyword-only = None, zeta: keyword-only = None, output: keyword-only = 'average', inner: keyword-only = None, lmo: keyword-only = 'native', projection: keyword-only = 'native', bound: keyword-only = False, callback: keyword-only = None}
tap.__version__: text
