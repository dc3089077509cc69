# Taken from the release e78327c by recording.py. Never edit it.
tap.Batch:
  is a: {object: true}
  abstract: ''
  methods: {}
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
tap.compare:
  required: network
  positional: [network]
  parameters: {network: positional or keyword, methods: 'keyword-only = (''fw-vip'', ''fw-vip-euclidean'', ''pgd'', ''nag'')', gap: keyword-only = 1e-06, time_limit: keyword-only = 10.0, threads: keyword-only = None, objective: keyword-only = 'user', drop_unreachable: keyword-only = False, mu: keyword-only = None, lipschitz: keyword-only = None, progress: keyword-only = None}
tap.InputError:
  is a: {ValueError: true, Exception: true, BaseException: true, object: true}
  abstract: ''
  methods: {}
  constructor:
    required: ''
    positional: [faults]
    parameters: {faults: variadic positional}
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
tap.from_networkx:
  required: graph
  positional: [graph]
  parameters: {graph: positional or keyword, demand: keyword-only = None, road_classes: keyword-only = None}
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
      parameters: {folder: positional or keyword, paths: keyword-only = True, skims: keyword-only = None, select_links: keyword-only = (), geojson: keyword-only = False, tntp: keyword-only = False}
tap.Verdict:
  is a: {object: true}
  abstract: ''
  methods: {}
tap.batch:
  required: scenarios, out
  positional: [scenarios]
  parameters: {scenarios: positional or keyword, out: keyword-only, workers: keyword-only = None, scheduler: keyword-only = None, method: keyword-only = 'fw-vip', gap: keyword-only = 1e-08, max_iterations: keyword-only = None, time_limit: keyword-only = None, objective: keyword-only = 'user', drop_unreachable: keyword-only = False, paths: keyword-only = True, summaries_only: keyword-only = False, progress: keyword-only = None}
tap.check:
  required: network, link_flow
  positional: [network, link_flow]
  parameters: {network: positional or keyword, link_flow: positional or keyword, gap: keyword-only = 1e-06, objective: keyword-only = 'user', drop_unreachable: keyword-only = False}
tap.load:
  required: path
  positional: [path]
  parameters: {path: positional or keyword, demand: keyword-only = None, toll_factor: keyword-only = None, distance_factor: keyword-only = None, parameters: keyword-only = None, matrix: keyword-only = None, lookup: keyword-only = None, sheet: keyword-only = None, encoding: keyword-only = None, decimal: keyword-only = None, length_unit: keyword-only = None, speed_unit: keyword-only = None, unlisted_turns: keyword-only = None, zone_ids: keyword-only = None, road_classes: keyword-only = None}
tap.solve:
  required: network
  positional: [network]
  parameters: {network: positional or keyword, method: keyword-only = 'fw-vip', gap: keyword-only = 1e-08, max_iterations: keyword-only = None, time_limit: keyword-only = None, threads: keyword-only = None, objective: keyword-only = 'user', warm_start: keyword-only = None, drop_unreachable: keyword-only = False, mu: keyword-only = None, lipschitz: keyword-only = None, progress: keyword-only = None}
tap.to_networkx:
  required: network
  positional: [network]
  parameters: {network: positional or keyword}
tap.write_report:
  required: result, path
  positional: [result, path]
  parameters: {result: positional or keyword, path: positional or keyword, base: keyword-only = None}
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
